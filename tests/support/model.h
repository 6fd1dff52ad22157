/* The truth that tests compare with: a tree of files with known contents. A builder notes where each lies. */
#ifndef TESTS_SUPPORT_MODEL_H
#define TESTS_SUPPORT_MODEL_H

#include "tests/support/photo.h"

/* 2021-06-12 09:30:00 UTC. Each node is a minute younger than the one before. */
#define MODEL_EPOCH INT64_C(1623490200)

/* What must become of a file. Whatever its fate, wrong bytes under its name must not be called intact. */
enum fate {
    FATE_NAMED,     /* comes back exactly, at its path; and in the rebuilt volume, unless it was deleted */
    FATE_MOVED,     /* the same, under its own name in any folder */
    FATE_NAMELESS,  /* the same, under any name */
    FATE_EXTRACTED, /* comes back exactly under any name, and need not be in the rebuilt volume */
    FATE_INSIDE,    /* its bytes come back within some file */
    FATE_OPEN,      /* nothing more is asked */
};

struct nodes {
    struct node **at;
    size_t count;
    size_t capacity;
};

struct node {
    const char *name;
    struct node *parent;
    struct nodes children;
    bool folder;
    uint8_t *content;
    size_t size;
    int64_t modified;
    enum fate fate;

    /* Wishes, for the formats that can grant them. */
    bool deleted;
    unsigned pieces;     /* how many fragments; other files come between them */
    bool shuffled;       /* its fragments lie in a random order */
    unsigned gap;        /* free units before it */
    unsigned slot;       /* FAT: the position of its entry, with deleted entries before it if need be */
    bool chained;        /* exFAT: has a chain even in one piece */
    bool vendor_entry;   /* exFAT: its set ends in a vendor extension */
    size_t unwritten;    /* exFAT: bytes at its end past the valid data length */
    int utc_offset;      /* exFAT: in quarters of an hour */
    struct node *older;  /* VSTa FS: its previous revision */
    struct node *stored; /* FAT-SL: this is an object, and that is its slot file */

    /* Set by the builder. Offsets count from the start of the image. */
    size_t wanted;         /* how many units it needs */
    VEC(uint32_t) units;   /* its clusters or sectors, in order */
    VEC(uint64_t) entries; /* the offset of each record that it has in its folder */
};

struct model {
    struct dice dice;
    struct node *root;
    struct nodes nodes; /* the root comes first, and parents before their children */
};

struct model *model_new(uint64_t seed);
/* A node that is in no folder yet, with random content. */
struct node *model_node(struct model *model, const char *name, size_t size);
/* These two create the folders on the way. What is added to a deleted folder is deleted. */
struct node *add_folder(struct model *model, const char *path);
struct node *add_file(struct model *model, const char *path, size_t size);
struct node *add_bytes(struct model *model, const char *path, const void *bytes, size_t size);
/* `count` files of 1 to `largest` bytes, named `prefix`, three digits and `suffix`. */
void add_files(struct model *model, const char *prefix, const char *suffix, unsigned count, size_t largest);
/* A JPEG picture, taken at the node's time. */
struct node *add_photo(struct model *model, const char *path);
/* A larger one, with texture. */
struct node *add_shot(struct model *model, const char *path, struct camera camera);

struct node *node_at(const struct model *model, const char *path);
const char *node_path(const struct node *node);
/* Where rescue puts it, below the folder of its volume. */
const char *node_output(const struct node *node);
void node_set_content(struct node *node, const void *bytes, size_t size);
/* Sets the fate of a node and of all below it. */
void set_fate(struct node *node, enum fate fate);
/* Says that a folder's entries are gone: its files lose their names, and those further down their paths. */
void lose_names_in(struct node *folder);

#endif
