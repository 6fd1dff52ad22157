/* Finds what a superblock's pointer leads to: a replica is worth as much as that. */
#include "carve/volumes/cosmos/cosmos.h"

enum {
    /* Over all replicas. A healthy volume follows each chain once. */
    MOST_STEPS = 1 << 22,
};

static struct cosmos_directory read_directory(const struct cosmos_survey *survey, uint64_t block)
{
    uint8_t bytes[SECTOR];
    source_read(survey->disk->source, survey->volume->offset + block * SECTOR, bytes, sizeof bytes);
    return cosmos_decode_directory(bytes);
}

static uint64_t key_of(uint64_t block, int kind)
{
    return block * COSMOS_KINDS + (uint64_t)kind;
}

void cosmos_find_followers(struct cosmos_survey *survey)
{
    const struct mark_list *marks = marks_of(&survey->disk->marks, MARK_COSMOS_DIRECTORY);
    uint64_t start = survey->volume->offset;
    uint64_t end = start + survey->blocks * SECTOR;
    for (size_t i = marks_find(marks, start); i < marks->count && marks->at[i].offset < end; i++) {
        const struct mark *mark = &marks->at[i];
        for (uint64_t at = MAX(mark->offset, start); at < MIN(mark->offset + mark->length, end);
             at += SECTOR) {
            struct cosmos_directory directory = read_directory(survey, (at - start) / SECTOR);
            if (directory.kind >= 0 && directory.previous && directory.previous < survey->blocks)
                *map_at(survey->pool, &survey->followers, key_of(directory.previous, directory.kind)) =
                    (at - start) / SECTOR;
        }
    }
}

/* A directory that has lost its magic word still shows itself by what is left of it, or by its follower. */
static bool is_readable(const struct cosmos_survey *survey, uint64_t block, int kind)
{
    if (cosmos_marked_kind(survey->disk, survey->volume->offset, block) == kind)
        return true;
    uint8_t magic[sizeof(uint64_t)];
    source_read(survey->disk->source, survey->volume->offset + block * SECTOR, magic, sizeof magic);
    uint64_t follower = map_get(&survey->followers, key_of(block, kind));
    return cosmos_resembles_kind(magic, kind) || (follower && read_directory(survey, block).next == follower);
}

bool cosmos_leads_to_directory(const struct cosmos_survey *survey, uint64_t block, int kind)
{
    return block && block < survey->blocks &&
           (map_get(&survey->followers, key_of(block, kind)) || is_readable(survey, block, kind));
}

size_t cosmos_follow(struct cosmos_survey *survey, uint64_t head, int kind, struct pool *pool,
                     struct map *seen)
{
    size_t objects = 0;
    for (uint64_t block = head; cosmos_leads_to_directory(survey, block, kind) && !map_get(seen, block) &&
                                survey->steps++ < MOST_STEPS;) {
        struct cosmos_directory directory =
            is_readable(survey, block, kind) ? read_directory(survey, block) : (struct cosmos_directory){0};
        *map_at(pool, seen, block) = 1;
        for (size_t i = 0; i < COSMOS_ENTRIES && directory.entries[i]; i++)
            objects += directory.entries[i] < survey->blocks;
        block = cosmos_leads_to_directory(survey, directory.next, kind)
                    ? directory.next
                    : map_get(&survey->followers, key_of(block, kind));
    }
    return objects;
}
