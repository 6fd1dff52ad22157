/* Reads the superblock replicas, elects one, and says of each how it stands to the winner. */
#include "carve/volumes/cosmos/cosmos.h"

/* Mount times that a clock can have shown: from the year of the format's document, for a century. */
#define YEAR UINT64_C(31556952)
#define EARLIEST_MOUNT (120 * YEAR)
#define LATEST_MOUNT (220 * YEAR)

/* A flipped bit below this one moves a mount time by less than seven weeks, as a real mount may. */
#define FIRST_TELLING_BIT 22
/* With a bit taken back, a time must come this many times nearer to count as damaged. */
#define NEARER 16

struct replica {
    uint64_t block;
    uint8_t bytes[SECTOR];
    struct cosmos_superblock fields;
    unsigned heads; /* how many of its pointers check out */
    size_t objects; /* that they lead to */
    size_t allies;  /* replicas with the same pointers, itself among them */
    size_t equals;  /* and with the same bytes */
};

struct cosmos_replicas {
    VEC(struct replica) all;
    const struct replica *winner;
};

static unsigned count_heads(const struct cosmos_survey *survey, const struct cosmos_superblock *fields)
{
    unsigned count = 0;
    for (int kind = 0; fields->has_magic && kind < COSMOS_KINDS; kind++)
        count += cosmos_leads_to_directory(survey, fields->heads[kind], kind);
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

static bool point_alike(const struct replica *a, const struct replica *b)
{
    return a->fields.has_magic && b->fields.has_magic &&
           memcmp(a->fields.heads, b->fields.heads, sizeof a->fields.heads) == 0;
}

/* Three witnesses speak for one replica (1) or for the other (-1). */
struct testimony {
    int reach;
    int time;
    int votes;
};

static bool is_believable(uint64_t mounted)
{
    return mounted >= EARLIEST_MOUNT && mounted < LATEST_MOUNT;
}

/* Whether a time that is far ahead of another falls just behind it without one of its bits. */
static bool is_ahead_by_a_bit(uint64_t later, uint64_t earlier)
{
    for (uint64_t bit = UINT64_C(1) << FIRST_TELLING_BIT; bit && later > earlier; bit <<= 1)
        if (later & bit && later - bit <= earlier && earlier - (later - bit) < bit / NEARER)
            return true;
    return false;
}

static struct testimony hear(const struct replica *a, const struct replica *b)
{
    uint64_t first = a->fields.mounted;
    uint64_t second = b->fields.mounted;
    struct testimony heard = {
        .reach = a->heads != b->heads ? ORDER(a->heads, b->heads) : ORDER(a->objects, b->objects),
        .time = is_believable(first) != is_believable(second)
                    ? ORDER(is_believable(first), is_believable(second))
                    : ORDER(first, second),
        .votes = a->allies != b->allies ? ORDER(a->allies, b->allies) : ORDER(a->equals, b->equals),
    };
    /* A time that is one bit off the majority's is that time, damaged. */
    if (heard.votes && point_alike(a, b) && __builtin_popcountll(first ^ second) == 1)
        heard.time = 0;
    bool contradicted = heard.time == -(heard.votes ? heard.votes : heard.reach);
    if (contradicted && is_ahead_by_a_bit(MAX(first, second), MIN(first, second)))
        heard.time = 0;
    return heard;
}

static int lead_of(struct testimony heard)
{
    return heard.reach + heard.time + heard.votes;
}

/* A chain may have shrunk for good reasons, so a tie goes to the time, unless a pointer is dead. */
static bool beats(const struct replica *a, const struct replica *b)
{
    struct testimony heard = hear(a, b);
    if (lead_of(heard))
        return lead_of(heard) > 0;
    return a->heads != b->heads ? a->heads > b->heads : heard.time ? heard.time > 0 : heard.votes > 0;
}

static void weigh(struct cosmos_survey *survey, const struct cosmos_replicas *replicas,
                  struct replica *replica)
{
    SCRATCH(scratch);
    const struct replica *first_ally = NULL;
    EACH (other, &replicas->all) {
        if (!first_ally && point_alike(replica, other))
            first_ally = other;
        replica->allies += point_alike(replica, other);
        replica->equals += memcmp(replica->bytes, other->bytes, SECTOR) == 0;
    }
    replica->heads = count_heads(survey, &replica->fields);
    replica->objects = first_ally ? first_ally->objects : 0;
    struct map seen = {0};
    for (int kind = 0; first_ally == replica && kind < COSMOS_KINDS; kind++)
        replica->objects += cosmos_follow(survey, replica->fields.heads[kind], kind, &scratch, &seen);
}

/* A dead pointer of the winner is replaced by that of a replica from the same mount. */
static void take_heads(struct cosmos_survey *survey, const struct cosmos_replicas *replicas)
{
    const struct cosmos_superblock *won = &replicas->winner->fields;
    for (int kind = 0; kind < COSMOS_KINDS; kind++) {
        survey->heads[kind] = won->heads[kind];
        EACH (replica, &replicas->all)
            if (replica->fields.has_magic && replica->fields.mounted == won->mounted &&
                !cosmos_leads_to_directory(survey, survey->heads[kind], kind) &&
                cosmos_leads_to_directory(survey, replica->fields.heads[kind], kind))
                survey->heads[kind] = replica->fields.heads[kind];
    }
}

/* Only a clear defeat takes objects out of the volume. After a tie, what either side reaches stays in. */
static void find_outweighed(struct cosmos_survey *survey, const struct cosmos_replicas *replicas)
{
    const struct replica *winner = replicas->winner;
    for (int kind = 0; kind < COSMOS_KINDS; kind++)
        cosmos_follow(survey, survey->heads[kind], kind, survey->pool, &survey->current);
    EACH (replica, &replicas->all) {
        struct map *reached = lead_of(hear(winner, replica)) > 0 ? &survey->outweighed : &survey->current;
        for (int kind = 0; replica->fields.has_magic && replica->fields.mounted != winner->fields.mounted &&
                           kind < COSMOS_KINDS;
             kind++)
            cosmos_follow(survey, replica->fields.heads[kind], kind, survey->pool, reached);
    }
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
    cosmos_find_followers(survey);
    enum cosmos_dialect dialect = choose_dialect(survey, replicas);
    EACH (replica, &replicas->all)
        replica->fields = cosmos_decode_superblock(replica->bytes, dialect);
    EACH (replica, &replicas->all) {
        weigh(survey, replicas, replica);
        if (replica->fields.has_magic && (!replicas->winner || beats(replica, replicas->winner)))
            replicas->winner = replica;
    }
    survey->has_winner = replicas->winner;
    if (replicas->winner) {
        take_heads(survey, replicas);
        find_outweighed(survey, replicas);
    }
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

/* Zero is no pointer, and the kernel's formatter points at blocks that it has not written yet. */
static bool has_dead_pointer(const struct cosmos_survey *survey, const struct replica *replica)
{
    bool dead = false;
    for (int kind = 0; kind < COSMOS_KINDS; kind++) {
        uint64_t head = replica->fields.heads[kind];
        dead |= (head || survey->heads[kind]) && !cosmos_leads_to_directory(survey, head, kind);
    }
    return dead && replica->fields.has_magic && !survey->in_block_0;
}

static struct verdict_of_replica judge(const struct cosmos_survey *survey, const struct replica *replica,
                                       const struct replica *winner, uint64_t last_known)
{
    if (has_dead_pointer(survey, replica))
        return (struct verdict_of_replica){STATE_CORRUPT, FINDING_REPLICA_CORRUPT,
                                           "a pointer leads to no directory"};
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
                                       "it differs from the winner, and is outweighed"};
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

static const char *reasons_for(struct pool *pool, struct testimony heard)
{
    const char *const reasons[] = {heard.reach > 0 ? "its pointers lead to more" : NULL,
                                   heard.time > 0 ? "it was mounted last" : NULL,
                                   heard.votes > 0 ? "most replicas agree with it" : NULL};
    const char *text = NULL;
    for (size_t i = 0; i < COUNT_OF(reasons); i++)
        if (reasons[i])
            text = text ? pool_format(pool, "%s and %s", text, reasons[i]) : reasons[i];
    return text ? text : "it comes first among equals";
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
            judge(survey, replica, winner, MAX(last_known, (uint64_t)COSMOS_FIRST_REPLICA));
        record(volume, replica, &verdict);
    }
    char date[TIME_TEXT_SIZE];
    if (winner)
        fact_set_text(&volume->pool, &volume->facts, "mounted",
                      format_mount_time(winner->fields.mounted, date));
    if (winner && rival)
        volume_report(volume, FINDING_REPLICA_CHOSEN, volume->offset + winner->block * SECTOR, NULL,
                      "The replica in block %" PRIu64 " wins, because %s.", winner->block,
                      reasons_for(survey->pool, hear(winner, rival)));
}
