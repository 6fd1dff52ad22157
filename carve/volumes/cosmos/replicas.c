/* Reads the superblock replicas, elects one, and says of each how it stands to the winner. */
#include "carve/volumes/cosmos/cosmos.h"

struct replica {
    uint64_t block;
    uint8_t bytes[SECTOR];
    struct cosmos_superblock fields;
    unsigned heads; /* how many of its pointers check out */
    size_t equals;  /* replicas with the same bytes, itself among them */
};

struct cosmos_replicas {
    VEC(struct replica) all;
    const struct replica *winner;
};

static unsigned count_heads(const struct cosmos_survey *survey, const struct cosmos_superblock *fields)
{
    unsigned count = 0;
    for (int kind = 0; fields->has_magic && kind < COSMOS_KINDS; kind++)
        count += fields->heads[kind] < survey->blocks &&
                 cosmos_marked_kind(survey->disk, survey->volume->offset, fields->heads[kind]) == kind;
    return count;
}

/* The reading that leads to directory blocks; failing that, the one that leaves the unused qword zero. */
static enum cosmos_dialect choose_dialect(const struct cosmos_survey *survey,
                                          const struct cosmos_replicas *replicas)
{
    int lead = 0;
    int hint = 0;
    EACH (replica, &replicas->all) {
        struct cosmos_superblock kernel = cosmos_decode_superblock(replica->bytes, COSMOS_KERNEL_DIALECT);
        struct cosmos_superblock document = cosmos_decode_superblock(replica->bytes, COSMOS_DOCUMENT_DIALECT);
        lead += (int)count_heads(survey, &kernel) - (int)count_heads(survey, &document);
        hint += kernel.has_magic && kernel.heads[0] && !document.heads[COSMOS_KINDS - 1];
    }
    return lead > 0 || (!lead && hint) ? COSMOS_KERNEL_DIALECT : COSMOS_DOCUMENT_DIALECT;
}

static bool beats(const struct replica *a, const struct replica *b)
{
    if (a->heads != b->heads)
        return a->heads > b->heads;
    return a->fields.mounted != b->fields.mounted ? a->fields.mounted > b->fields.mounted
                                                  : a->equals > b->equals;
}

struct cosmos_replicas *cosmos_elect(struct cosmos_survey *survey)
{
    struct volume *volume = survey->volume;
    struct cosmos_replicas *replicas = NEW(survey->pool, struct cosmos_replicas);
    for (uint64_t block = survey->in_block_0 ? 0 : COSMOS_FIRST_REPLICA;
         block < (survey->in_block_0 ? 1 : survey->blocks); block += COSMOS_REPLICA_STRIDE) {
        PUSH(survey->pool, &replicas->all, (struct replica){.block = block});
        source_read(survey->disk->source, volume->offset + block * SECTOR, LAST(&replicas->all)->bytes,
                    SECTOR);
    }
    enum cosmos_dialect dialect = choose_dialect(survey, replicas);
    EACH (replica, &replicas->all) {
        replica->fields = cosmos_decode_superblock(replica->bytes, dialect);
        replica->heads = count_heads(survey, &replica->fields);
        if (!replica->fields.has_magic)
            continue;
        EACH (other, &replicas->all)
            replica->equals += memcmp(replica->bytes, other->bytes, SECTOR) == 0;
        if (!replicas->winner || beats(replica, replicas->winner))
            replicas->winner = replica;
    }
    survey->has_winner = replicas->winner;
    if (replicas->winner)
        memcpy(survey->heads, replicas->winner->fields.heads, sizeof survey->heads);
    cosmos_store_facts(volume,
                       &(struct cosmos_facts){dialect, replicas->winner ? replicas->winner->block : NOWHERE});
    return replicas;
}

static const char *format_mount_time(uint64_t mounted, char text[TIME_TEXT_SIZE])
{
    return mounted && mounted <= INT64_MAX && *time_format((int64_t)mounted + COSMOS_EPOCH, text) ? text
           : mounted                                                                              ? "no date"
                                                                                                  : "never";
}

struct verdict_of_replica {
    enum structure_state state;
    enum finding_code code; /* FINDING_COUNT if nothing is wrong */
    const char *reason;
};

static struct verdict_of_replica judge(const struct replica *replica, const struct replica *winner,
                                       uint64_t last_known)
{
    if (winner && memcmp(replica->bytes, winner->bytes, SECTOR) == 0)
        return (struct verdict_of_replica){STATE_SOUND, FINDING_COUNT,
                                           replica == winner ? "the winner" : "equal to the winner"};
    if (is_blank(replica->bytes, SECTOR))
        return (struct verdict_of_replica){STATE_MISSING, FINDING_REPLICA_MISSING, "the block is blank"};
    if (!winner || !replica->fields.has_magic)
        return replica->block > last_known
                   ? (struct verdict_of_replica){STATE_OCCUPIED, FINDING_COUNT,
                                                 "past the last known structure, and holds other data"}
                   : (struct verdict_of_replica){STATE_CORRUPT, FINDING_REPLICA_CORRUPT,
                                                 "it has lost its magic word"};
    if (replica->fields.mounted < winner->fields.mounted)
        return (struct verdict_of_replica){STATE_STALE, FINDING_REPLICA_STALE,
                                           "it was mounted earlier than the winner"};
    return (struct verdict_of_replica){STATE_CORRUPT, FINDING_REPLICA_CORRUPT,
                                       replica->heads < winner->heads
                                           ? "a pointer leads to no directory"
                                           : "it differs from the winner, and is outvoted"};
}

static void record(struct volume *volume, const struct replica *replica,
                   const struct verdict_of_replica *verdict)
{
    char date[TIME_TEXT_SIZE];
    uint64_t offset = volume->offset + replica->block * SECTOR;
    struct structure *structure =
        volume_add_structure(volume, STRUCTURE_SUPERBLOCK, offset, SECTOR, verdict->state);
    structure->container = verdict->state == STATE_OCCUPIED;
    fact_set(&volume->pool, &structure->facts, "block", replica->block);
    if (replica->fields.has_magic)
        fact_set_text(&volume->pool, &structure->facts, "mounted",
                      format_mount_time(replica->fields.mounted, date));
    for (int kind = 0; replica->fields.has_magic && kind < COSMOS_KINDS; kind++)
        fact_set(&volume->pool, &structure->facts, cosmos_kind_names[kind], replica->fields.heads[kind]);
    fact_set_text(&volume->pool, &structure->facts, "verdict", verdict->reason);
    if (verdict->code != FINDING_COUNT)
        volume_report(volume, verdict->code, offset, NULL, "The replica in block %" PRIu64 ": %s.",
                      replica->block, verdict->reason);
}

void cosmos_report_replicas(struct cosmos_survey *survey, const struct cosmos_replicas *replicas,
                            uint64_t last_known)
{
    struct volume *volume = survey->volume;
    const struct replica *winner = replicas->winner;
    const struct replica *rival = NULL;
    EACH (replica, &replicas->all) {
        if (replica->fields.has_magic)
            last_known = MAX(last_known, replica->block);
        if (replica->fields.has_magic && memcmp(replica->bytes, winner->bytes, SECTOR) != 0 &&
            (!rival || beats(replica, rival)))
            rival = replica;
    }
    EACH (replica, &replicas->all) {
        struct verdict_of_replica verdict =
            judge(replica, winner, MAX(last_known, (uint64_t)COSMOS_FIRST_REPLICA));
        record(volume, replica, &verdict);
    }
    char date[TIME_TEXT_SIZE];
    if (winner)
        fact_set_text(&volume->pool, &volume->facts, "mounted",
                      format_mount_time(winner->fields.mounted, date));
    if (winner && rival)
        volume_report(volume, FINDING_REPLICA_CHOSEN, volume->offset + winner->block * SECTOR, NULL,
                      "The replica in block %" PRIu64 " wins, because %s.", winner->block,
                      winner->heads > rival->heads ? "more of its pointers lead to directories"
                      : winner->fields.mounted > rival->fields.mounted
                          ? "its pointers check out and it was mounted last"
                      : winner->equals > rival->equals ? "most replicas agree with it"
                                                       : "it comes first among equals");
}
