/* The tree of a volume as it is to be: the linked rows, with orphans relinked and every name settled. */
#ifndef RECOVER_PLAN_TREE_H
#define RECOVER_PLAN_TREE_H

#include "lib/base/text.h"
#include "recover/plan/allocator.h"

struct item;

struct items {
    struct item **at;
    size_t count;
    size_t capacity;
};

struct item {
    const struct file *file; /* NULL for what the rebuild creates */
    struct item *parent;     /* NULL for the root, and for what has no entry, such as a bitmap */
    struct items children;
    bool folder;

    const char *name;
    size_t name_size;
    bool new_name; /* not the one that its record has */
    uint64_t slot; /* where its entry would like to stay, or NOWHERE */
    bool pinned;   /* and there is no other place for it */

    struct placement placement;
    bool referenced;        /* other records point into it, so it must keep its length */
    const uint8_t *content; /* `placement.size` bytes that replace what it held; or NULL */
    struct buffer record;   /* its entry, as the format will write it */
};

struct tree {
    struct repair *repair;
    struct item *root;
    struct items all; /* parents come first, unless an item was moved */
    struct item *lost_and_found;
    struct item *lost_and_found_top;
};

struct tree_rules {
    bool flat; /* the format has no folders, so orphans go to the root */
    /* Whether a file is reached in some other way than from a folder; NULL if none is. */
    bool (*needs_no_entry)(const struct file *file);
};

enum salvor_status tree_build(struct repair *repair, const struct tree_rules *rules, struct tree *tree);
struct item *tree_add(struct tree *tree, struct item *parent, const char *name, bool folder);
/* Moves an item to another folder, or with NULL takes its entry away. Call tree_prune() afterwards. */
void tree_move(struct tree *tree, struct item *item, struct item *folder);
void tree_prune(struct tree *tree);
/* The folder for the next orphan. */
struct item *tree_lost_and_found(struct tree *tree);
void item_rename(struct item *item, const char *name);
void item_set_content(struct item *item, struct buffer content);

/* Finds room for the copies that files need. A file for which there is none is cut short, with a warning. */
enum salvor_status tree_fill_files(struct tree *tree, struct allocator *allocator);

struct name_rules {
    const char *format;
    bool ignore_case;
    size_t longest;       /* bytes that a name with a number in it may have */
    const char *reserved; /* a name that no file in the root may have, or NULL */
    bool (*is_valid)(const char *name, size_t size);
    /* A name that the volume has already is held to no more than the survey holds it to; or NULL. */
    const struct folding *folding;
    bool (*has_valid_record)(const struct file *file);
};

/* names.c: makes every name valid and unique. Refuses an edited name that is not. */
enum salvor_status tree_settle_names(struct tree *tree, const struct name_rules *rules);

#endif
