/* Rebuilds an SL5 volume, in the dialect that it was found in. */
#include "lib/formats/sl5.h"

#include "recover/plan/tree.h"
#include "recover/volumes/formats.h"

#define NEW_LABEL "Rescued"

struct sl5_repair {
    struct repair *repair;
    struct allocator allocator;
    bool k2;
    struct ranges vtoc; /* its extents, in their order */
    struct sl5_facts facts;
    uint8_t *old;   /* the VTOC as it is */
    uint8_t *table; /* and as it will be */
    bool *taken;    /* for each slot */
    uint64_t slots;
};

static bool name_is_valid(const char *name, size_t size)
{
    (void)name;
    return size <= SL5_LONGEST_NAME;
}

static const struct name_rules name_rules = {"SL5", false, SL5_LONGEST_NAME, SL5_DIRECTORY_NAME,
                                             name_is_valid};

static uint64_t common_divisor(uint64_t a, uint64_t b)
{
    while (b) {
        uint64_t rest = a % b;
        a = b;
        b = rest;
    }
    return a;
}

/* Cuts all extents but the first into secondary ones of one length. Returns that, or 0 if they do not fit. */
static uint64_t as_secondaries(const struct ranges *extents, uint16_t secondaries[SL5_SECONDARIES])
{
    uint64_t grow = 0;
    size_t count = 0;
    for (size_t i = 1; i < extents->count; i++)
        grow = common_divisor(extents->at[i].end - extents->at[i].start, grow);
    memset(secondaries, 0, SL5_SECONDARIES * sizeof *secondaries);
    for (size_t i = 1; i < extents->count; i++) {
        for (uint64_t start = extents->at[i].start; start < extents->at[i].end; start += grow) {
            if (count == SL5_SECONDARIES || !start)
                return 0;
            secondaries[count++] = (uint16_t)start;
        }
    }
    return grow;
}

static bool can_stay(const struct sl5_repair *plan, const struct placement *placement)
{
    SCRATCH(scratch);
    struct ranges extents = {0};
    uint16_t secondaries[SL5_SECONDARIES];
    EACH (share, &placement->kept)
        ranges_push(&scratch, &extents, share->blocks.start, share->blocks.end);
    return ranges_total(&extents) == divide_up(placement->size, SECTOR) &&
           (extents.count <= 1 || (!plan->k2 && as_secondaries(&extents, secondaries)));
}

/* A file that cannot stay as it is moves in one piece, or else keeps the piece that it starts with. */
static void place_file(struct sl5_repair *plan, struct item *item)
{
    struct placement *placement = &item->placement;
    if (can_stay(plan, placement)) {
        allocator_fill(&plan->allocator, placement);
        return;
    }
    struct placement moved = {
        .runs = placement->runs, .size = placement->size, .what = placement->what, .in_one_piece = true};
    bool has_room = allocator_fill(&plan->allocator, &moved);
    if (has_room || !placement->kept.count || placement->kept.at[0].index) {
        *placement = moved;
    } else {
        ranges_push(plan->repair->pool, &placement->extents, placement->kept.at[0].blocks.start,
                    placement->kept.at[0].blocks.end);
    }
    if (!has_room)
        warn_user(plan->repair->options,
                  "volume %u has no room for a copy of '%s', which keeps %" PRIu64
                  " sectors; extraction gives all of it",
                  plan->repair->volume->number, item->name, ranges_total(&placement->extents));
}

static bool states_extents(const struct sl5_repair *plan, const struct sl5_entry *entry,
                           const struct ranges *extents)
{
    SCRATCH(scratch);
    struct ranges stated = {0};
    ranges_push(&scratch, &stated, entry->first, entry->last + UINT64_C(1));
    for (size_t i = 0; !plan->k2 && i < SL5_SECONDARIES; i++) {
        if (entry->secondaries[i] && !entry->grow)
            return false;
        if (entry->secondaries[i])
            ranges_push(&scratch, &stated, entry->secondaries[i],
                        (uint64_t)entry->secondaries[i] + entry->grow);
    }
    return entry->kind == SL5_FILE && entry->first <= entry->last && stated.count == extents->count &&
           memcmp(stated.at, extents->at, stated.count * sizeof *stated.at) == 0;
}

static void write_file(struct sl5_repair *plan, const struct item *item, uint64_t slot)
{
    uint8_t *raw = plan->table + slot * SL5_ENTRY_SIZE;
    const struct ranges *extents = &item->placement.extents;
    plan->taken[slot] = true;
    memset(raw, 0, SL5_ENTRY_SIZE);
    if (item->file->record_size == SL5_ENTRY_SIZE)
        memcpy(raw, item->file->record, SL5_ENTRY_SIZE);
    struct sl5_entry entry = sl5_decode_entry(raw);
    sl5_set_name(raw, item->name, item->name_size, plan->k2);
    if (states_extents(plan, &entry, extents))
        return;
    uint16_t secondaries[SL5_SECONDARIES];
    uint64_t grow = as_secondaries(extents, secondaries);
    sl5_set_extent(raw, SL5_FILE, extents->at[0].start, extents->at[0].end - 1);
    sl5_set_secondaries(raw, grow || !item->file->record ? grow : entry.grow, secondaries);
}

/* Deleted entries are overwritten last, since they still lead to files. */
static uint64_t find_slot(const struct sl5_repair *plan, uint64_t *cursor, uint64_t end)
{
    for (; *cursor < 2 * end; ++*cursor) {
        uint64_t slot = *cursor % end;
        struct sl5_entry entry = sl5_decode_entry(plan->table + slot * SL5_ENTRY_SIZE);
        if (!plan->taken[slot] && (*cursor >= end || entry.kind == SL5_FILL || !entry.name_size))
            return slot;
    }
    return NOWHERE;
}

/* Puts $DIR or the label in the first sector, with the bytes that it had. STS mounts only $DIR first, label
 * second. */
static uint8_t *place_fixed_entry(struct sl5_repair *plan, uint64_t old, uint64_t k2_slot, bool *is_new)
{

    uint64_t slot = plan->k2 ? k2_slot : old;
    for (uint64_t other = 0; slot >= SL5_SECTOR_ENTRIES || plan->taken[slot]; other++) {
        struct sl5_entry entry = sl5_decode_entry(plan->old + other % SL5_SECTOR_ENTRIES * SL5_ENTRY_SIZE);
        if (other >= SL5_SECTOR_ENTRIES || (entry.kind != SL5_FILE && entry.kind != SL5_LABEL))
            slot = other % SL5_SECTOR_ENTRIES;
    }
    uint8_t *raw = plan->table + slot * SL5_ENTRY_SIZE;
    plan->taken[slot] = true;
    *is_new = old >= plan->slots;
    memset(raw, 0, SL5_ENTRY_SIZE);
    if (!*is_new)
        memcpy(raw, plan->old + old * SL5_ENTRY_SIZE, SL5_ENTRY_SIZE);
    return raw;
}

static void write_fixed_entries(struct sl5_repair *plan)
{
    const struct volume *volume = plan->repair->volume;
    bool is_new = false;
    uint8_t *directory = place_fixed_entry(plan, plan->facts.directory_slot, 0, &is_new);
    sl5_set_name(directory, SL5_DIRECTORY_NAME, strlen(SL5_DIRECTORY_NAME), plan->k2);
    sl5_set_extent(directory, SL5_FILE, plan->facts.vtoc_first, plan->facts.vtoc_last);
    if (!plan->k2)
        sl5_set_secondaries(directory,
                            plan->facts.vtoc_grow ? plan->facts.vtoc_grow : sl5_decode_entry(directory).grow,
                            plan->facts.vtoc_secondaries);

    uint8_t *label = place_fixed_entry(plan, plan->facts.label_slot, 1, &is_new);
    if (is_new)
        sl5_set_name(label, NEW_LABEL, strlen(NEW_LABEL), plan->k2);
    /* The nodes of the free list cannot be read, so once free space is used the list cannot be kept. */
    uint64_t head = plan->facts.free_head == NOWHERE ? 0 : plan->facts.free_head;
    uint64_t last =
        plan->facts.last_sector == NOWHERE ? plan->allocator.taken.blocks - 1 : plan->facts.last_sector;
    if (head && plan->allocator.allocated)
        warn_user(plan->repair->options,
                  "the repair of volume %u uses free space, so its free list is dropped", volume->number);
    if (!plan->k2 || is_new)
        sl5_set_extent(label, SL5_LABEL, plan->k2 || plan->allocator.allocated ? 0 : head,
                       plan->k2 ? 0 : last);
}

/* Clears every entry in use, and all of a destroyed sector. Returns whether there is such a sector. */
static bool clear_table(struct sl5_repair *plan, const struct runs *table)
{
    const struct volume *volume = plan->repair->volume;
    struct ranges destroyed = {0};
    struct ranges deleted = {0};
    EACH (structure, &volume->structures)
        if (structure->kind == STRUCTURE_VTOC && structure->state == STATE_DAMAGED)
            ranges_add(plan->repair->pool, &destroyed, structure->offset,
                       structure->offset + structure->length);
    EACH_OF (file, &volume->files)
        if (file->origin == SALVOR_DELETED && file->slot != NOWHERE)
            ranges_add(plan->repair->pool, &deleted, file->slot, file->slot + 1);
    for (uint64_t slot = 0; slot < plan->slots; slot++) {
        uint8_t *raw = plan->table + slot * SL5_ENTRY_SIZE;
        enum sl5_kind kind = sl5_decode_entry(raw).kind;
        bool unused = kind == SL5_EMPTY || kind == SL5_FILL;
        if (!unused || (ranges_contain(&destroyed, runs_offset(table, slot * SL5_ENTRY_SIZE)) &&
                        !ranges_contain(&deleted, slot)))
            sl5_clear_entry(raw, plan->k2);
    }
    return destroyed.count;
}

static void write_table(struct sl5_repair *plan, const struct items *files)
{
    const struct repair *repair = plan->repair;
    struct runs runs = {0};
    EACH (extent, &plan->vtoc)
        runs_add(repair->pool, &runs, runs_end(&runs), repair->volume->offset + extent->start * SECTOR,
                 (extent->end - extent->start) * SECTOR);
    size_t size = runs_end(&runs);
    plan->slots = size / SL5_ENTRY_SIZE;
    plan->old = pool_alloc(repair->pool, size, 1);
    EACH (run, &runs)
        patches_read_base(repair->patches, run->offset, plan->old + run->position, run->length);
    plan->table = pool_copy(repair->pool, plan->old, size);
    plan->taken = NEW_ARRAY(repair->pool, bool, plan->slots);
    /* The entries close ranks, since a blank sector among them would still look like a lost one. */
    bool close_ranks = clear_table(plan, &runs) && !plan->k2;
    write_fixed_entries(plan);
    struct items homeless = {0};
    EACH_OF (item, files) {
        if (item->placement.extents.count && !close_ranks && item->slot < plan->slots &&
            !plan->taken[item->slot])
            write_file(plan, item, item->slot);
        else if (item->placement.extents.count)
            PUSH(repair->pool, &homeless, item);
    }
    uint64_t cursor = 0;
    EACH_OF (item, &homeless) {
        uint64_t slot = find_slot(plan, &cursor, plan->slots);
        if (slot != NOWHERE)
            write_file(plan, item, slot);
        else
            warn_user(repair->options,
                      "the VTOC of volume %u is full, so '%s' stays without an entry; extraction gives it",
                      repair->volume->number, item->name);
    }
    EACH (run, &runs)
        patches_write(repair->patches, run->offset, plan->table + run->position, run->length, "the VTOC");
}

enum salvor_status plan_sl5(struct repair *repair)
{
    const struct volume *volume = repair->volume;
    struct sl5_facts facts;
    TRY(sl5_load_facts(volume, &facts));
    uint64_t sectors = MIN(volume->length / SECTOR, (uint64_t)SL5_MOST_SECTORS);
    struct ranges vtoc = sl5_vtoc_extents(repair->pool, &facts);
    EACH (extent, &vtoc)
        if (extent->start >= extent->end || extent->end > sectors)
            return repair_reject(repair, "its VTOC lies outside it");
    struct tree tree;
    TRY(tree_build(repair, &(struct tree_rules){.flat = true}, &tree));
    TRY(tree_settle_names(&tree, &name_rules));

    struct sl5_repair plan = {repair, allocator_new(repair, volume->offset, 0, sectors, SECTOR),
                              facts.dialect == SL5_DIALECT_K2, vtoc, facts};
    EACH (extent, &vtoc)
        allocator_reserve_blocks(&plan.allocator, *extent);
    for (int flawed = 0; flawed <= 1; flawed++)
        EACH_OF (item, &tree.root->children)
            if ((item->file->flaws.count > 0) == flawed)
                allocator_keep(&plan.allocator, &item->placement, item->placement.size);
    /* What lies before the VTOC is for booting, whether or not an entry says so. */
    allocator_reserve_blocks(&plan.allocator, (struct range){0, facts.vtoc_first});
    EACH_OF (item, &tree.root->children)
        place_file(&plan, item);
    write_table(&plan, &tree.root->children);
    return SALVOR_OK;
}
