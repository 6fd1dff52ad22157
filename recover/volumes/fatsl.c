/* Puts every slot file in its slot, or with --renumber gives it the number of its position. */
#include "recover/volumes/fatsl.h"

#include "lib/base/limits.h"
#include "lib/case/content.h"
#include "lib/formats/heap.h"
#include "recover/volumes/fat.h"
#include "recover/volumes/formats.h"

static enum salvor_status find_role(const struct tree *tree, enum fatsl_role role, struct item **found)
{
    EACH_OF (item, &tree->root->children) {
        struct fatsl_file_facts facts = {0};
        if (item->file)
            TRY(fatsl_load_file_facts(item->file, &facts));
        if (facts.role == role && !*found)
            *found = item;
    }
    return SALVOR_OK;
}

struct place *reslot_find(const struct reslotting *reslotting, uint64_t old_slot)
{
    return old_slot < FATSL_SLOTS && reslotting->new_slot[old_slot]
               ? &reslotting->places[reslotting->new_slot[old_slot]]
               : NULL;
}

static void occupy(struct reslotting *reslotting, struct place place, uint64_t slot)
{
    char name[FATSL_NAME_SIZE];
    struct item *item = place.item;
    const struct file *file = item->file;
    place.name.slot = slot;
    reslotting->places[slot] = place;
    if (place.old_slot != NOWHERE)
        reslotting->new_slot[place.old_slot] = (uint32_t)slot;
    item_rename(item, pool_string(reslotting->repair->pool, fatsl_format_name(&place.name, name)));
    item->new_name = !file || file->record_size != ENTRY_SIZE || memcmp(file->record, name, 8) != 0 ||
                     memcmp(file->record + 8, name + 9, 3) != 0;
    item->slot = slot;
    item->pinned = true;
}

static uint64_t next_empty(const struct reslotting *reslotting, uint64_t slot)
{
    while (slot < FATSL_SLOTS && reslotting->places[slot].item)
        slot++;
    return slot;
}

struct place *reslot_create(struct reslotting *reslotting, enum fatsl_class class)
{
    uint64_t slot = next_empty(reslotting, FATSL_FIRST_SLOT);
    if (slot == FATSL_SLOTS)
        return NULL;
    struct place place = {tree_add(reslotting->tree, reslotting->slvol, "of the storage layer", false),
                          {.class = class},
                          NOWHERE};
    occupy(reslotting, place, slot);
    return &reslotting->places[slot];
}

static enum salvor_status check_place(const struct reslotting *reslotting, uint8_t *seen, struct place *place)
{
    const struct item *item = place->item;
    if (!fatsl_read_name(item->name, true, &place->name) || place->name.slot != place->old_slot)
        return fail(SALVOR_ERROR_INPUT,
                    "file %zu cannot be renamed to '%s': a slot file keeps the form #NNNNNNN.CCT and its "
                    "number; reslot --renumber changes numbers",
                    item->file->id, item->name);
    if (place->old_slot < FATSL_FIRST_SLOT || place->old_slot >= FATSL_SLOTS || item->folder ||
        seen[place->old_slot]++)
        return repair_reject(reslotting->repair, "a slot is out of range, or given twice");
    return SALVOR_OK;
}

static enum salvor_status assign_slots(struct reslotting *reslotting)
{
    SCRATCH(scratch);
    uint8_t *seen = pool_alloc(&scratch, FATSL_SLOTS, 1);
    VEC(struct place) waiting = {0};
    for (size_t i = 0; i < reslotting->slvol->children.count; i++) {
        struct item *item = reslotting->slvol->children.at[i];
        struct fatsl_file_facts facts;
        TRY(fatsl_load_file_facts(item->file, &facts));
        if (facts.slot == NOWHERE) {
            tree_move(reslotting->tree, item, tree_lost_and_found(reslotting->tree));
            continue;
        }
        struct place place = {.item = item, .old_slot = facts.slot, .end = facts.end};
        TRY(check_place(reslotting, seen, &place));
        uint64_t slot = reslotting->repair->options->renumber ? facts.position : place.old_slot;
        if (slot >= FATSL_FIRST_SLOT && slot < FATSL_SLOTS && !reslotting->places[slot].item)
            occupy(reslotting, place, slot);
        else
            PUSH(&scratch, &waiting, place);
    }
    /* The files of an ordinary folder have no positions, and close ranks in the order of their names. */
    uint64_t slot = FATSL_FIRST_SLOT;
    EACH (place, &waiting)
        occupy(reslotting, *place, slot = next_empty(reslotting, slot));
    tree_prune(reslotting->tree);
    return SALVOR_OK;
}

static void comment_out(struct pool *pool, struct slinfo_line *line)
{
    line->kind = SLINFO_OTHER;
    line->text = pool_format(pool, "# %.*s", (int)line->size, line->text);
    line->size = strlen(line->text);
}

static struct slinfo invent_info(const struct reslotting *reslotting)
{
    struct pool *pool = reslotting->repair->pool;
    struct slinfo info = {0};
    bool used[FATSL_LAYERS] = {0};
    for (size_t slot = 0; slot < FATSL_SLOTS; slot++)
        used[reslotting->places[slot].name.layer] = true;
    for (unsigned layer = 1; layer < FATSL_LAYERS; layer++)
        if (used[layer])
            PUSH(pool, &info.lines,
                 (struct slinfo_line){SLINFO_LAYER, layer, pool_format(pool, "layer-%u", layer)});
    return info;
}

static enum salvor_status mend_info(struct reslotting *reslotting, struct item *item,
                                    const struct place *index)
{
    const struct repair *repair = reslotting->repair;
    if (item && item->placement.size > LIMIT_SLINFO_SIZE)
        return fail(SALVOR_ERROR_INPUT,
                    FATSL_INFO " is larger than %" PRIu64 " MiB, so its references cannot be mended",
                    LIMIT_SLINFO_SIZE / MIB);
    struct slinfo info = item ? slinfo_parse(repair->pool,
                                             runs_load(repair->pool, repair->source, item->placement.runs,
                                                       item->placement.size),
                                             item->placement.size)
                              : invent_info(reslotting);
    if (item && !item->placement.size)
        warn_user(repair->options, FATSL_INFO " is empty, so the volume has no entry points; if the original "
                                              "survives, put it in its place and start again");
    if (!item)
        warn_user(repair->options, "there is no " FATSL_INFO
                                   ", so one is made up from the slot files. It has no entry points, "
                                   "and its layers have no real names: if the original survives, put it "
                                   "beside slvol and start again");
    bool index_named = false;
    EACH (line, &info.lines) {
        const struct place *target =
            line->kind == SLINFO_INDEX ? (index_named ? NULL : index) : reslot_find(reslotting, line->number);
        index_named |= line->kind == SLINFO_INDEX;
        if (line->kind != SLINFO_INDEX && line->kind != SLINFO_ENTRY_POINT)
            continue;
        if (target)
            line->number = target->name.slot;
        else
            comment_out(repair->pool, line);
    }
    if (index && !index_named)
        PUSH(repair->pool, &info.lines, (struct slinfo_line){SLINFO_INDEX, index->name.slot, ""});
    item_set_content(item ? item : tree_add(reslotting->tree, reslotting->tree->root, FATSL_INFO, false),
                     slinfo_encode(repair->pool, &info));
    return SALVOR_OK;
}

static bool is_renumbered(const struct reslotting *reslotting)
{
    for (uint32_t slot = 0; slot < FATSL_SLOTS; slot++)
        if (reslotting->new_slot[slot] && reslotting->new_slot[slot] != slot)
            return true;
    return false;
}

static void tell_new_numbers(const struct reslotting *reslotting)
{
    for (uint64_t slot = 0; slot < FATSL_SLOTS; slot++) {
        const struct place *place = reslot_find(reslotting, slot);
        char old_name[FATSL_NAME_SIZE];
        if (place && place->name.slot != slot)
            notice(
                reslotting->repair->options, "%s -> %s",
                fatsl_format_name(&(struct fatsl_name){slot, place->name.class, place->name.layer}, old_name),
                place->item->name);
    }
    warn_user(
        reslotting->repair->options,
        "slot numbers have changed. References inside the objects of upper layers, and in lines "
        "of " FATSL_INFO
        " other than E and P, still give the old numbers; keep the list of old and new names to mend them");
}

/* The driver finds two things by name, so any other entry of that name must give way. */
static void reserve_name(struct tree *tree, const struct item *owner, const char *name)
{
    EACH_OF (item, &tree->root->children)
        if (item != owner && item->file && !file_is_renamed(item->file) && strcasecmp(item->name, name) == 0)
            item_rename(item, pool_format(tree->repair->pool, "%s~2", item->name));
}

enum salvor_status plan_fatsl(struct repair *repair)
{
    struct tree tree;
    TRY(tree_build(repair, &(struct tree_rules){0}, &tree));
    struct reslotting reslotting = {repair, &tree, NULL, NEW_ARRAY(repair->pool, struct place, FATSL_SLOTS),
                                    NEW_ARRAY(repair->pool, uint32_t, FATSL_SLOTS)};
    struct item *info = NULL;
    TRY(fatsl_load_facts(repair->volume, &reslotting.facts));
    TRY(find_role(&tree, FATSL_ROLE_SLOTS, &reslotting.slvol));
    TRY(find_role(&tree, FATSL_ROLE_INFO, &info));
    if (!reslotting.slvol || !reslotting.slvol->folder || (info && info->folder))
        return repair_reject(repair, "it has no /slvol");
    if (file_is_renamed(reslotting.slvol->file) || (info && file_is_renamed(info->file)))
        return fail(SALVOR_ERROR_INPUT, "/" FATSL_FOLDER " and " FATSL_INFO
                                        " cannot be renamed: FAT-SL finds them by these names");
    reserve_name(&tree, reslotting.slvol, FATSL_FOLDER);
    reserve_name(&tree, info, FATSL_INFO);
    TRY(assign_slots(&reslotting));

    const struct fatsl_facts *facts = &reslotting.facts;
    bool renumbered = is_renumbered(&reslotting);
    struct place *index = reslot_find(&reslotting, facts->index_slot);
    if (index && (renumbered || facts->mend_packing))
        TRY(reslot_packing(&reslotting, index));
    if (renumbered || !info || facts->mend_info)
        TRY(mend_info(&reslotting, info, index));
    TRY(fat_plan_tree(repair, &tree));
    if (renumbered)
        tell_new_numbers(&reslotting);
    return SALVOR_OK;
}
