/* Reads the copies of the FAT that count, and notes for each entry what they say and what is likeliest. */
#include "carve/volumes/fat/fat.h"
#include "lib/base/text.h"

/* Whole sectors, and an even number of entries of any width. */
#define CHUNK_SIZE (96 * KIB)
/* A link that jumps further than this is rare in a real table, and the rule in noise. */
#define NEAR 256

_Static_assert((int)FAT_MOST_TABLES <= (int)MOST_COPIES, "the walk must have room for every copy");

/* The entries that start in one sector of one copy. */
struct reading {
    const uint8_t *chunk;
    bool unread;
    bool filled; /* with ones, which read as end marks */
    bool noise;
    unsigned wild;
    unsigned far;
};

struct merge {
    struct walk *walk;
    const struct fat_geometry *geometry;
    unsigned count;                   /* of the copies that are read */
    uint8_t *chunks[FAT_MOST_TABLES]; /* the active copy comes first */
    uint64_t base;                    /* the first entry of the chunks */
    uint64_t differing;
    uint64_t first_differing;
    uint64_t unknown;
    uint64_t first_unknown;
    bool damaged[FAT_MOST_TABLES];
};

static uint64_t copy_offset(const struct merge *merge, unsigned rank)
{
    return fat_table_offset(merge->geometry,
                            (rank + merge->geometry->active_table) % merge->geometry->table_count);
}

static void count_oddities(const struct merge *merge, struct reading *reading, struct range entries)
{
    const struct heap *heap = &merge->walk->heap;
    for (uint64_t cluster = entries.start; cluster < entries.end; cluster++) {
        uint32_t link = fat_decode_link(heap, fat_get(reading->chunk, cluster - merge->base, heap->bits));
        reading->wild += link == LINK_UNKNOWN;
        reading->far += heap_has(heap, link) && (link < cluster || link > cluster + NEAR);
    }
}

static uint32_t link_of(const struct merge *merge, const struct reading *reading, uint64_t cluster)
{
    const struct heap *heap = &merge->walk->heap;
    uint32_t link = fat_decode_link(heap, fat_get(reading->chunk, cluster - merge->base, heap->bits));
    /* Noise may cover only part of a sector, and hardly ever spells the next cluster. */
    return reading->unread || (reading->noise && link != cluster + 1) ? LINK_UNKNOWN : link;
}

/* Losing a link costs more than keeping a stale one, which the sizes of the files will expose. */
static int worth(const struct merge *merge, uint64_t cluster, uint32_t link)
{
    if (heap_has(&merge->walk->heap, link))
        return link == cluster + 1 ? 5 : 4;
    return link == LINK_END ? 3 : link == LINK_BAD ? 2 : link == LINK_FREE;
}

static void merge_entry(struct merge *merge, const struct reading *readings, unsigned count, uint64_t cluster)
{
    struct walk *walk = merge->walk;
    uint32_t links[FAT_MOST_TABLES];
    uint32_t best = link_of(merge, &readings[0], cluster);
    for (unsigned copy = 0; copy < count; copy++) {
        links[copy] = link_of(merge, &readings[copy], cluster);
        if (worth(merge, cluster, links[copy]) > worth(merge, cluster, best))
            best = links[copy];
    }
    copies_note(walk, cluster, links, count);
    if (best == LINK_UNKNOWN && !merge->unknown++)
        merge->first_unknown = cluster;
    /* Pages of the table that are never written cost no memory. */
    if (best != LINK_FREE)
        walk->next[cluster] = best;
}

/* Most sectors of a sound table only lead from each cluster to the next, and leave nothing to weigh. */
static bool merge_straight(const struct merge *merge, struct range entries)
{
    const struct heap *heap = &merge->walk->heap;
    const uint8_t *raw = merge->chunks[0] + (entries.start - merge->base) * heap->bits / 8;
    uint32_t differences = !heap_has(heap, entries.end);
    for (uint64_t cluster = entries.start; cluster < entries.end; cluster++, raw += heap->bits / 8)
        differences |= (heap->bits == 32 ? load_le32(raw) : load_le16(raw)) ^ (uint32_t)(cluster + 1);
    for (uint64_t cluster = entries.start; !differences && cluster < entries.end; cluster++)
        merge->walk->next[cluster] = (uint32_t)(cluster + 1);
    return !differences;
}

static void merge_sector(struct merge *merge, uint64_t at, size_t size, const bool *chunk_read)
{
    const struct heap *heap = &merge->walk->heap;
    uint64_t position = merge->base * heap->bits / 8 + at;
    struct range entries = {MAX(divide_up(position * 8, heap->bits), (uint64_t)FIRST_CLUSTER),
                            MIN(divide_up((position + size) * 8, heap->bits), heap_end(heap))};
    struct reading readings[FAT_MOST_TABLES] = {0};
    unsigned count = merge->count;
    bool equal = true;
    bool alike = true; /* a FAT12 entry may end in the next sector */
    for (unsigned copy = 0; copy < FAT_MOST_TABLES; copy++)
        readings[copy].chunk = merge->chunks[copy];
    for (unsigned copy = 0; copy < count; copy++) {
        readings[copy].unread =
            !chunk_read[copy] &&
            source_is_unread(merge->walk->source, copy_offset(merge, copy) + position, size);
        equal &= memcmp(merge->chunks[0] + at, merge->chunks[copy] + at, size) == 0;
        alike &= !readings[copy].unread && heap->bits != 12;
    }
    if (!equal && !merge->differing++)
        merge->first_differing = position;
    if (equal && alike && (is_zero(merge->chunks[0] + at, size) || merge_straight(merge, entries)))
        return;

    uint64_t total = entries.end - MIN(entries.start, entries.end);
    unsigned fewest_far = UINT32_MAX;
    count = equal && alike ? 1 : count;
    for (unsigned copy = 0; copy < count; copy++) {
        struct reading *reading = &readings[copy];
        count_oddities(merge, reading, entries);
        reading->filled = size > 8 && reading->chunk[at] == 0xFF && is_uniform(reading->chunk + at, size);
        reading->noise = (reading->wild > 2 && 8 * reading->wild > total) ||
                         (reading->filled && (heap->bits == 32 || !equal));
        if (!reading->noise && !reading->unread)
            fewest_far = MIN(fewest_far, reading->far);
    }
    for (unsigned copy = 0; copy < count; copy++) {
        /* On a large FAT16 nearly every value is some cluster, and only the other copy shows up noise. */
        struct reading *reading = &readings[copy];
        reading->noise |=
            reading->wild && 2 * reading->far > total && reading->far > 2 * (uint64_t)fewest_far;
        merge->damaged[copy] |=
            !equal && (reading->noise || reading->filled || is_zero(reading->chunk + at, size));
    }
    for (uint64_t cluster = entries.start; cluster < entries.end; cluster++)
        merge_entry(merge, readings, count, cluster);
}

static bool has_sound_head(const uint8_t *table, unsigned bits)
{
    return ((fat_get(table, 0, bits) | 0xF) & fat_mask(bits)) == fat_mask(bits) && !is_uniform(table, SECTOR);
}

static bool check_heads(struct merge *merge)
{
    unsigned bits = merge->walk->heap.bits;
    unsigned sound = 0;
    bool dirty = false;
    for (unsigned copy = 0; copy < merge->count; copy++) {
        const uint8_t *table = merge->chunks[copy];
        if (has_sound_head(table, bits)) {
            dirty |= (~fat_get(table, 1, bits) & fat_clean_flag(bits)) != 0;
            sound++;
            continue;
        }
        merge->damaged[copy] = true;
        volume_report(merge->walk->volume, FINDING_FAT_HEAD_WRONG, copy_offset(merge, copy), NULL,
                      "A FAT starts with 0x%" PRIX32 ".", fat_get(table, 0, bits));
    }
    merge->walk->has_blanks = !sound && is_blank(merge->chunks[0], SECTOR);
    return dirty;
}

static void report(const struct merge *merge)
{
    struct volume *volume = merge->walk->volume;
    if (merge->differing)
        volume_report(volume, FINDING_FAT_COPIES_DIFFER, copy_offset(merge, 0) + merge->first_differing, NULL,
                      "The copies differ in %" PRIu64 " sector%s.", merge->differing,
                      plural(merge->differing));
    if (merge->unknown)
        volume_report(volume, FINDING_FAT_DAMAGED,
                      copy_offset(merge, 0) + merge->first_unknown * merge->walk->heap.bits / 8, NULL,
                      "The links of %" PRIu64 " cluster%s are lost, the first of them at cluster %" PRIu64
                      ".",
                      merge->unknown, plural(merge->unknown), merge->first_unknown);
    for (unsigned copy = 0; copy < merge->count; copy++)
        volume_add_structure(volume, STRUCTURE_FAT, copy_offset(merge, copy), merge->geometry->table_size,
                             merge->damaged[copy] || merge->unknown ? STATE_DAMAGED
                             : merge->differing                     ? STATE_DIFFERS
                                                                    : STATE_SOUND);
    for (unsigned copy = merge->count; copy < merge->geometry->table_count; copy++)
        volume_add_structure(volume, STRUCTURE_FAT, copy_offset(merge, copy), merge->geometry->table_size,
                             STATE_STALE);
}

/* Returns whether the table's head says that the volume is mounted. */
static bool read_copies(struct merge *merge)
{
    SCRATCH(scratch);
    struct walk *walk = merge->walk;
    bool dirty = false;
    uint64_t used = fat_table_need(walk->heap.count, walk->heap.bits);
    for (unsigned copy = 0; copy < FAT_MOST_TABLES; copy++)
        merge->chunks[copy] = pool_alloc(&scratch, CHUNK_SIZE + SECTOR, 1);
    for (uint64_t position = 0; position < used && !is_interrupted(walk->source->options);
         position += CHUNK_SIZE) {
        size_t size = MIN(CHUNK_SIZE, used - position);
        bool chunk_read[FAT_MOST_TABLES];
        merge->base = position * 8 / walk->heap.bits;
        for (unsigned copy = 0; copy < merge->count; copy++)
            chunk_read[copy] =
                source_read(walk->source, copy_offset(merge, copy) + position, merge->chunks[copy], size);
        if (!position)
            dirty = check_heads(merge);
        for (size_t at = 0; at < size; at += SECTOR)
            merge_sector(merge, at, MIN(SECTOR, size - at), chunk_read);
    }
    return dirty;
}

/* With mirroring off, the other copies are out of date by design, and better than nothing only. */
static bool active_copy_suffices(const struct walk *walk, const struct fat_geometry *geometry)
{
    uint8_t head[SECTOR];
    uint64_t offset = fat_table_offset(geometry, geometry->active_table);
    return geometry->unmirrored && source_read(walk->source, offset, head, sizeof head) &&
           has_sound_head(head, walk->heap.bits) &&
           !source_is_unread(walk->source, offset, geometry->table_size);
}

bool fat_read_tables(struct walk *walk, const struct fat_probe *probe)
{
    const struct fat_geometry *geometry = &probe->geometry;
    struct merge merge = {.walk = walk, .geometry = geometry, .count = geometry->table_count};
    if (probe->tables_guessed) {
        walk->has_blanks = true;
        volume_report(walk->volume, FINDING_FAT_DAMAGED, fat_table_offset(geometry, 0), NULL,
                      "No trace of a FAT is left.");
        return false;
    }
    if (walk->disk->as_mounted || active_copy_suffices(walk, geometry))
        merge.count = 1;
    bool dirty = read_copies(&merge);
    report(&merge);
    return dirty;
}
