/* Mends one chain of directory blocks, in which either direction of a link makes up for the other. */
#include "carve/volumes/cosmos/cosmos.h"

/* An entry that points this far is noise, not an object in a part of the volume that is cut off. */
#define MOST_CREDIBLE_BLOCKS (UINT64_C(1) << 34)

struct link {
    uint64_t block;
    uint64_t previous;
    uint64_t next;
    size_t entries;
    bool visited;
};

struct chain {
    struct cosmos_survey *survey;
    struct volume *volume;
    struct pool *pool;
    int kind;
    struct file *folder;
    VEC(struct link *) links;
    struct map by_block; /* each gives an index plus one */
    struct map by_previous;
    struct map worn; /* by their predecessors, the blocks whose magic word is damaged */
    struct map objects;
    struct link *tail;
    uint64_t length; /* in blocks so far */
};

static uint64_t offset_of(const struct chain *chain, uint64_t block)
{
    return chain->volume->offset + block * SECTOR;
}

static struct cosmos_directory read_directory(const struct chain *chain, uint64_t block)
{
    uint8_t bytes[SECTOR];
    source_read(chain->survey->disk->source, offset_of(chain, block), bytes, sizeof bytes);
    return cosmos_decode_directory(bytes);
}

static struct link *unvisited(const struct chain *chain, const struct map *index, uint64_t key)
{
    size_t place = key ? map_get(index, key) : 0;
    return place && place <= chain->links.count && !chain->links.at[place - 1]->visited
               ? chain->links.at[place - 1]
               : NULL;
}

static struct link *add_link(struct chain *chain, uint64_t block)
{
    struct cosmos_directory directory = read_directory(chain, block);
    struct link *link = NEW(chain->pool, struct link);
    *link = (struct link){block, directory.previous, directory.next};
    while (link->entries < COSMOS_ENTRIES && directory.entries[link->entries])
        link->entries++;
    PUSH(chain->pool, &chain->links, link);
    *map_at(chain->pool, &chain->by_block, block) = chain->links.count;
    size_t *follower = map_at(chain->pool, &chain->by_previous, link->previous);
    if (!*follower || chain->links.at[*follower - 1]->entries < link->entries)
        *follower = chain->links.count;
    return link;
}

static bool is_usable(const struct chain *chain, uint64_t block)
{
    return block && block < chain->survey->blocks &&
           (chain->survey->in_block_0 || !cosmos_is_replica_block(block));
}

static void note_worn(struct chain *chain, uint64_t block)
{
    *map_at(chain->pool, &chain->worn, read_directory(chain, block).previous) = block;
}

static void note_sound(struct chain *chain, uint64_t block)
{
    add_link(chain, block);
}

static void find_marked(struct chain *chain, const char *mark_kind,
                        void (*note)(struct chain *chain, uint64_t block))
{
    const struct mark_list *marks = marks_of(&chain->survey->disk->marks, mark_kind);
    uint64_t end = offset_of(chain, chain->survey->blocks);
    for (size_t i = marks_find(marks, chain->volume->offset); i < marks->count && marks->at[i].offset < end;
         i++) {
        const struct mark *mark = &marks->at[i];
        for (uint64_t at = MAX(mark->offset, chain->volume->offset);
             mark->value == (uint64_t)chain->kind && at < mark->offset + mark->length; at += SECTOR)
            if (is_usable(chain, (at - chain->volume->offset) / SECTOR))
                note(chain, (at - chain->volume->offset) / SECTOR);
    }
}

static bool resembles_directory(const struct chain *chain, uint64_t block)
{
    uint8_t magic[sizeof(uint64_t)];
    source_read(chain->survey->disk->source, offset_of(chain, block), magic, sizeof magic);
    return cosmos_resembles_kind(magic, chain->kind);
}

/* A block that has lost its magic word is still a directory if most of it is left, or its links fit. */
static struct link *revive(struct chain *chain, uint64_t block, uint64_t previous)
{
    if (!is_usable(chain, block) || map_get(&chain->by_block, block))
        return NULL;
    struct cosmos_directory directory = read_directory(chain, block);
    const struct link *follower = unvisited(chain, &chain->by_block, directory.next);
    bool fits_links = previous || follower
                          ? directory.previous == previous && (!follower || follower->previous == block)
                          : !directory.previous && !directory.next && is_usable(chain, directory.entries[0]);
    if (directory.kind >= 0 || !(fits_links || resembles_directory(chain, block)))
        return NULL;
    volume_report(chain->volume, FINDING_LINK_BROKEN, offset_of(chain, block), chain->folder,
                  "Directory block %" PRIu64 " has lost its magic word.", block);
    return add_link(chain, block);
}

static struct link *revive_after(struct chain *chain, const struct link *link)
{
    struct link *next = revive(chain, link->next, link->block);
    return next ? next : revive(chain, map_get(&chain->worn, link->block), link->block);
}

static bool is_superseded(const struct chain *chain, const struct link *link)
{
    return map_get(&chain->survey->outweighed, link->block) && !map_get(&chain->survey->current, link->block);
}

/* A block most of whose objects are in the chain already is left over from an earlier state, too. */
static bool is_stale(const struct chain *chain, const struct link *link)
{
    if (is_superseded(chain, link))
        return true;
    struct cosmos_directory directory = read_directory(chain, link->block);
    size_t known = 0;
    for (size_t i = 0; i < link->entries; i++)
        known += map_get(&chain->objects, directory.entries[i]);
    return 2 * known >= link->entries;
}

static struct file *add_object(struct chain *chain, uint64_t block, enum salvor_origin origin)
{
    char name[24];
    (void)snprintf(name, sizeof name, "%" PRIu64, block);
    struct file *file = file_new(chain->volume, chain->folder, KIND_FILE, origin, name);
    file->size = SECTOR;
    *map_at(chain->pool, &chain->objects, block) = 1;
    if (block >= chain->survey->blocks) {
        file_flaw(file, 0, SECTOR, FLAW_CUT_OFF);
        return file;
    }
    runs_add(&chain->volume->pool, &file->runs, 0, offset_of(chain, block), SECTOR);
    return file;
}

static bool can_be_object(const struct chain *chain, uint64_t block)
{
    return is_usable(chain, block) && !map_get(&chain->objects, block) && !map_get(&chain->by_block, block) &&
           cosmos_marked_kind(chain->survey->disk, chain->volume->offset, block) < 0;
}

static void read_entries(struct chain *chain, const struct link *link)
{
    struct cosmos_directory directory = read_directory(chain, link->block);
    bool may_be_cut = offset_of(chain, chain->survey->blocks + 1) > chain->survey->disk->source->size;
    uint64_t slot = (chain->length - 1) * COSMOS_ENTRIES;
    size_t dropped = 0;
    size_t after_end = 0;
    for (size_t i = 0; i < COSMOS_ENTRIES; i++) {
        uint64_t block = directory.entries[i];
        uint64_t offset = offset_of(chain, block);
        if (!block)
            continue;
        after_end += i > link->entries;
        if (can_be_object(chain, block) &&
            (i < link->entries ||
             source_trim_blank(chain->survey->disk->source, offset, offset + SECTOR) > offset)) {
            add_object(chain, block, SALVOR_LIVE)->slot = slot++;
            continue;
        }
        dropped += i < link->entries;
        if (may_be_cut && i < link->entries && block >= chain->survey->blocks &&
            block < MOST_CREDIBLE_BLOCKS && !map_get(&chain->objects, block))
            add_object(chain, block, SALVOR_LIVE);
    }
    if (dropped)
        volume_report(chain->volume, FINDING_ENTRY_INVALID, offset_of(chain, link->block), chain->folder,
                      "Of the entries of directory block %" PRIu64 ", %zu are out of range or repeated.",
                      link->block, dropped);
    if (after_end)
        volume_report(chain->volume, FINDING_ENTRY_AFTER_END, offset_of(chain, link->block), chain->folder,
                      "In directory block %" PRIu64 ", entries follow the end mark: %zu of them.",
                      link->block, after_end);
}

static void check_link(const struct chain *chain, const struct link *link, const char *direction,
                       uint64_t stated, uint64_t right)
{
    if (stated != right)
        volume_report(chain->volume, FINDING_LINK_BROKEN, offset_of(chain, link->block), chain->folder,
                      "The %s link of directory block %" PRIu64 " is %" PRIu64 ", and should be %" PRIu64 ".",
                      direction, link->block, stated, right);
}

static void append(struct chain *chain, struct link *link)
{
    check_link(chain, link, "previous", link->previous, chain->tail ? chain->tail->block : 0);
    if (chain->tail)
        check_link(chain, chain->tail, "next", chain->tail->next, link->block);
    link->visited = true;
    chain->tail = link;
    runs_add(&chain->volume->pool, &chain->folder->runs, chain->length++ * SECTOR,
             offset_of(chain, link->block), SECTOR);
    read_entries(chain, link);
}

static void follow(struct chain *chain, struct link *link)
{
    while (link) {
        append(chain, link);
        struct link *ahead = unvisited(chain, &chain->by_block, link->next);
        struct link *behind = unvisited(chain, &chain->by_previous, link->block);
        if (ahead && (ahead->previous == link->block || !behind))
            link = ahead;
        else if (behind && !is_stale(chain, behind))
            link = behind;
        else
            link = ahead ? ahead : revive_after(chain, link);
    }
}

/* The first block of the piece of chain that `link` is in, as far as both directions agree. */
static struct link *rewind_from(const struct chain *chain, struct link *link)
{
    for (size_t steps = 0; steps < chain->links.count; steps++) {
        struct link *before = unvisited(chain, &chain->by_block, link->previous);
        if (!before || before->next != link->block || is_superseded(chain, before))
            break;
        link = before;
    }
    return link;
}

static int likeliest_head_first(const void *left, const void *right)
{
    const struct link *a = *(struct link *const *)left;
    const struct link *b = *(struct link *const *)right;
    if (!a->previous != !b->previous)
        return a->previous ? 1 : -1;
    if (!a->next != !b->next)
        return a->next ? -1 : 1;
    return a->entries != b->entries ? ORDER(b->entries, a->entries) : ORDER(a->block, b->block);
}

static void pass_over(struct chain *chain, struct link *link)
{
    struct cosmos_directory directory = read_directory(chain, link->block);
    link->visited = true;
    volume_add_structure(chain->volume, STRUCTURE_STALE_DIRECTORY, offset_of(chain, link->block), SECTOR,
                         STATE_STALE);
    volume_report(chain->volume, FINDING_DIRECTORY_STALE, offset_of(chain, link->block), chain->folder,
                  "Directory block %" PRIu64 " is not in the chain, and %s.", link->block,
                  is_superseded(chain, link) ? "no current replica reaches it"
                                             : "adds little or nothing to it");
    for (size_t i = 0; i < link->entries; i++)
        if (can_be_object(chain, directory.entries[i]))
            add_object(chain, directory.entries[i], SALVOR_DELETED);
}

/*
 * Beside a chain that is sound from end to end, one with a head of its own is an older one. After a full
 * block it may as well be the rest, with both links lost, unless a rebuild has retired it.
 */
static void set_older_chains_aside(struct chain *chain, bool is_complete)
{
    struct cosmos_survey *survey = chain->survey;
    EACH_OF (link, &chain->links)
        if (!link->visited && (link->previous == link->block || (is_complete && !link->previous)))
            cosmos_follow(survey, link->block, chain->kind, survey->pool, &survey->outweighed);
}

static void link_stranded(struct chain *chain)
{
    VEC(struct link *) order = {0};
    EACH_OF (link, &chain->links)
        PUSH(chain->pool, &order, link);
    SORT(&order, likeliest_head_first);
    for (int stale = 0; stale <= 1; stale++) {
        EACH_OF (link, &order) {
            if (link->visited || (!stale && is_stale(chain, link) && (chain->tail || link->entries)))
                continue;
            if (stale) {
                pass_over(chain, link);
                continue;
            }
            if (chain->tail || chain->survey->has_winner)
                volume_report(chain->volume, FINDING_DIRECTORY_STRANDED, offset_of(chain, link->block),
                              chain->folder, "No link leads to directory block %" PRIu64 ".", link->block);
            follow(chain, rewind_from(chain, link));
            if (!link->visited)
                follow(chain, link);
        }
    }
}

/* With no block left, the chain starts afresh where the superblock points, if nothing else is there. */
static void check_empty_chain(struct chain *chain, uint64_t head)
{
    if (!head || chain->survey->in_block_0)
        return;
    volume_report(chain->volume, FINDING_FOLDER_LOST, NOWHERE, chain->folder,
                  "Block %" PRIu64 " holds no directory, and none is left elsewhere.", head);
    uint64_t offset = offset_of(chain, head);
    if (can_be_object(chain, head) &&
        source_trim_blank(chain->survey->disk->source, offset, offset + SECTOR) == offset) {
        runs_add(&chain->volume->pool, &chain->folder->runs, 0, offset, SECTOR);
    }
}

void cosmos_survey_chain(struct cosmos_survey *survey, struct file *root, int kind)
{
    SCRATCH(scratch);
    struct chain chain = {survey, survey->volume, &scratch, kind,
                          file_new(survey->volume, root, KIND_FOLDER, SALVOR_LIVE, cosmos_kind_names[kind])};
    find_marked(&chain, MARK_COSMOS_DIRECTORY, note_sound);
    find_marked(&chain, MARK_COSMOS_WORN, note_worn);
    size_t broken_before = chain.volume->findings_of[FINDING_LINK_BROKEN];
    uint64_t stated = survey->heads[kind];
    struct link *head = unvisited(&chain, &chain.by_block, stated);
    head = head ? rewind_from(&chain, head) : revive(&chain, stated, 0);
    if (head && head->block != stated && unvisited(&chain, &chain.by_block, head->previous))
        head = unvisited(&chain, &chain.by_block, stated);
    if (head && head->block != stated)
        volume_report(chain.volume, FINDING_LINK_BROKEN, offset_of(&chain, stated), chain.folder,
                      "The superblock points into the middle of the chain.");
    follow(&chain, head);
    if (chain.tail && !chain.tail->next && chain.volume->findings_of[FINDING_LINK_BROKEN] == broken_before)
        set_older_chains_aside(&chain, chain.tail->entries < COSMOS_ENTRIES);
    link_stranded(&chain);
    if (chain.tail)
        check_link(&chain, chain.tail, "next", chain.tail->next, 0);
    else
        check_empty_chain(&chain, stated);
    chain.folder->size = runs_end(&chain.folder->runs);
}
