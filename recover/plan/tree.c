#include "recover/plan/tree.h"

#include <strings.h>

#include "lib/base/map.h"

#define LOST_AND_FOUND "lost+found"

enum {
    /* Few enough that even the longest names fit in a FAT folder. */
    MOST_ORPHANS_A_FOLDER = 3000
};

static const struct runs no_runs;

static const char *describe(struct tree *tree, const char *name, bool folder)
{
    if (!*name)
        return "the root folder";
    return pool_format(&tree->repair->patches->pool, "the %s %s", folder ? "folder" : "file", name);
}

struct item *tree_add(struct tree *tree, struct item *parent, const char *name, bool folder)
{
    struct item *item = NEW(tree->repair->pool, struct item);
    *item = (struct item){.folder = folder,
                          .placement = {.runs = &no_runs, .what = describe(tree, name, folder)}};
    item_rename(item, name);
    tree_move(tree, item, parent);
    PUSH(tree->repair->pool, &tree->all, item);
    return item;
}

void tree_move(struct tree *tree, struct item *item, struct item *folder)
{
    item->parent = folder;
    item->slot = NOWHERE;
    if (folder)
        PUSH(tree->repair->pool, &folder->children, item);
}

void tree_prune(struct tree *tree)
{
    EACH_OF (folder, &tree->all) {
        size_t kept = 0;
        EACH_OF (child, &folder->children)
            if (child->parent == folder)
                folder->children.at[kept++] = child;
        folder->children.count = kept;
    }
}

struct item *tree_lost_and_found(struct tree *tree)
{
    for (size_t i = 0; !tree->lost_and_found && i < tree->root->children.count; i++) {
        struct item *child = tree->root->children.at[i];
        if (child->folder && strcasecmp(child->name, LOST_AND_FOUND) == 0)
            tree->lost_and_found = tree->lost_and_found_top = child;
    }
    if (!tree->lost_and_found)
        tree->lost_and_found = tree->lost_and_found_top = tree_add(tree, tree->root, LOST_AND_FOUND, true);
    if (tree->lost_and_found->children.count >= MOST_ORPHANS_A_FOLDER)
        tree->lost_and_found = tree_add(tree, tree->lost_and_found_top, "more", true);
    return tree->lost_and_found;
}

void item_rename(struct item *item, const char *name)
{
    item->name = name;
    item->name_size = strlen(name);
    item->new_name = true;
}

void item_set_content(struct item *item, struct buffer content)
{
    item->content = content.at;
    item->placement.size = item->placement.own = content.count;
}

static struct item *add_row(struct tree *tree, struct item *parent, const struct file *file)
{
    struct item *item =
        tree_add(tree, parent, file->kind == KIND_ROOT ? "" : file->name, file_is_folder(file));
    item->file = file;
    item->slot = parent ? file->slot : NOWHERE;
    item->placement.runs = &file->runs;
    /* A file ends where its bytes do. Its size in the rebuilt volume must not promise more. */
    item->placement.size = runs_end(&file->runs);
    if (!file_is_renamed(file)) {
        item->name = file->raw_name;
        item->name_size = file->raw_name_size;
        item->new_name = !file->record;
    }
    return item;
}

enum salvor_status tree_build(struct repair *repair, const struct tree_rules *rules, struct tree *tree)
{
    SCRATCH(scratch);
    const struct file *root = volume_root(repair->volume);
    if (!root)
        return repair_reject(repair, "it has no root");
    *tree = (struct tree){.repair = repair};
    tree->root = add_row(tree, NULL, root);
    struct map index_of = {0};
    struct items orphans = {0};
    *map_at(&scratch, &index_of, root->id) = 1;
    EACH_OF (file, &repair->volume->files) {
        if (!file->linked || (file->kind != KIND_FILE && file->kind != KIND_FOLDER))
            continue;
        if (rules->flat && file->kind == KIND_FOLDER)
            return repair_reject(repair, "the format has no folders");
        bool has_entry = !rules->needs_no_entry || !rules->needs_no_entry(file);
        /* An orphan's parent tells where it once was; only an entry keeps it there. */
        size_t index = has_entry && file->parent && (file->origin != SALVOR_ORPHAN || file->slot != NOWHERE)
                           ? map_get(&index_of, file->parent->id)
                           : 0;
        struct item *item = add_row(tree, index ? tree->all.at[index - 1] : NULL, file);
        if (item->folder)
            *map_at(&scratch, &index_of, file->id) = tree->all.count;
        if (!index && has_entry)
            PUSH(&scratch, &orphans, item);
    }
    EACH_OF (item, &orphans)
        tree_move(tree, item, rules->flat || repair->cramped ? tree->root : tree_lost_and_found(tree));
    return SALVOR_OK;
}

/* Folders and the format's own tables cannot be cut short. */
static bool is_essential(const struct item *item)
{
    return item->folder || item->content || item->referenced || !item->file;
}

enum salvor_status tree_fill_files(struct tree *tree, struct allocator *allocator)
{
    const struct repair *repair = tree->repair;
    EACH_OF (item, &tree->all)
        if (is_essential(item))
            allocator_fill(allocator, &item->placement);
    uint64_t essential = allocator->shortfall;
    EACH_OF (item, &tree->all) {
        if (is_essential(item) || allocator_fill(allocator, &item->placement) || repair->patches->fresh ||
            essential)
            continue;
        /* A full card must still be repaired, and the bytes are there in the file that shares them. */
        warn_user(repair->options,
                  "volume %u has no room for a copy of all of '%s', which is cut to %" PRIu64
                  " bytes; extraction gives all of it",
                  repair->volume->number, item->name, item->placement.size);
        allocator->shortfall = 0;
    }
    return allocator_check_room(allocator);
}
