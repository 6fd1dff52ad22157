/* Makes the names of a tree valid and unique, and changes as few as it can. */
#include "lib/base/map.h"
#include "lib/base/text.h"
#include "recover/plan/tree.h"

struct naming {
    struct pool *pool;
    const struct repair *repair;
    const struct name_rules *rules;
    struct map taken;  /* within each folder; the value is the last number tried after the name */
    struct map folded; /* the same names, by the volume's own folding */
};

static size_t *counter_of(struct naming *naming, const struct item *folder, const char *name, size_t size)
{
    SCRATCH(scratch);
    const char *key = text_escape(&scratch, name, size, "%");
    return map_at_name(naming->pool, &naming->taken, folder,
                       naming->rules->ignore_case ? text_upper(&scratch, key) : key);
}

/* A new name must differ from the others for any system, and an old one only for the volume itself. */
static bool claim(struct naming *naming, const struct item *item)
{
    SCRATCH(scratch);
    const struct name_rules *rules = naming->rules;
    bool old = item->file && !item->new_name;
    if (!rules->is_valid(item->name, item->name_size) &&
        !(old && rules->has_valid_record && rules->has_valid_record(item->file)))
        return false;
    size_t *counter = counter_of(naming, item->parent, item->name, item->name_size);
    size_t *twins = rules->folding ? map_at_name(naming->pool, &naming->folded, item->parent,
                                                 text_fold(&scratch, item->name, *rules->folding))
                                   : counter;
    if (*twins || (*counter && !old))
        return false;
    *twins = 1;
    *counter = MAX(*counter, (size_t)1);
    return true;
}

/* Puts '_' in the place of each character that the format does not allow there. */
static const char *nearest_valid(const struct naming *naming, const struct item *item)
{
    const struct name_rules *rules = naming->rules;
    char *name = pool_copy(naming->repair->pool, item->name, item->name_size);
    for (size_t i = 0; i < item->name_size; i++) {
        const char alone[] = {name[i], '_', '\0'};
        const char after[] = {'_', name[i], '\0'};
        if (!name[i] || !rules->is_valid(i ? after : alone, 2))
            name[i] = '_';
    }
    name = text_with_suffix(naming->repair->pool, name, "", rules->longest);
    return rules->is_valid(name, strlen(name)) ? name : "_";
}

static void find_name(struct naming *naming, struct item *item)
{
    const char *wanted = nearest_valid(naming, item);
    for (item_rename(item, wanted); !claim(naming, item);) {
        size_t number = ++*counter_of(naming, item->parent, wanted, strlen(wanted));
        item_rename(item,
                    text_with_suffix(naming->repair->pool, wanted, pool_format(naming->pool, "~%zu", number),
                                     naming->rules->longest));
    }
}

static bool is_edited(const struct item *item)
{
    return item->file && item->name == item->file->name && file_is_renamed(item->file);
}

enum salvor_status tree_settle_names(struct tree *tree, const struct name_rules *rules)
{
    SCRATCH(scratch);
    struct naming naming = {&scratch, tree->repair, rules};
    struct items unsettled = {0};
    if (rules->reserved)
        *counter_of(&naming, tree->root, rules->reserved, strlen(rules->reserved)) = 1;
    EACH_OF (item, &tree->all)
        if (item->parent && !is_edited(item) && !claim(&naming, item))
            PUSH(&scratch, &unsettled, item);
    EACH_OF (item, &tree->all)
        if (item->parent && is_edited(item) && !claim(&naming, item))
            return fail(SALVOR_ERROR_INPUT, "file %zu cannot be renamed to '%s': %s%s", item->file->id,
                        item->name,
                        rules->is_valid(item->name, item->name_size) ? "its folder has that name already in "
                                                                     : "that is no valid name in ",
                        rules->format);
    EACH_OF (item, &unsettled)
        find_name(&naming, item);
    return SALVOR_OK;
}
