/*
 * A memo is a row of numbers of 64 bits, little-endian: the format's number, the members listed below, the
 * doubt, the warrant, the count of runs, and each run. The extension and the media type follow, each with a
 * NUL. A memo that cannot be read only costs time, so a new format needs a new number and no migration.
 */
#include "carve/assemble/memo.h"

#define FORMAT 2
#define WORD sizeof(uint64_t)

#define MEASURED(member) offsetof(struct subject, best.measure.member)

static const size_t numbers[] = {
    MEASURED(length),      MEASURED(sure),           MEASURED(captured),
    MEASURED(proved),      MEASURED(anchor),         MEASURED(good),
    MEASURED(fault),       MEASURED(bare_end),       MEASURED(preview.start),
    MEASURED(preview.end), MEASURED(preview_pixels), offsetof(struct subject, wasted),
};
static const size_t flags[] = {
    MEASURED(complete),
    MEASURED(vouched),
    MEASURED(undecided),
    MEASURED(may_end),
    MEASURED(joints_decode),
    offsetof(struct subject, best.needs_size),
    offsetof(struct subject, is_film),
    offsetof(struct subject, abandoned),
};

static void put(struct pool *pool, struct buffer *memo, uint64_t number)
{
    store_le64(buffer_append(pool, memo, NULL, WORD), number);
}

struct buffer memo_encode(struct pool *pool, const struct subject *subject)
{
    const struct reading *reading = &subject->best;
    struct buffer memo = {0};
    uint64_t number = 0;
    uint32_t doubt = 0;
    put(pool, &memo, FORMAT);
    for (size_t i = 0; i < COUNT_OF(numbers); i++) {
        memcpy(&number, (const char *)subject + numbers[i], WORD);
        put(pool, &memo, number);
    }
    for (size_t i = 0; i < COUNT_OF(flags); i++)
        put(pool, &memo, *(const bool *)((const char *)subject + flags[i]));
    memcpy(&doubt, &reading->doubt, sizeof doubt);
    put(pool, &memo, doubt);
    put(pool, &memo, reading->warrant);
    put(pool, &memo, reading->runs.count);
    EACH (run, &reading->runs) {
        put(pool, &memo, run->position);
        put(pool, &memo, run->offset);
        put(pool, &memo, run->length);
    }
    const struct file_type *type =
        reading->measure.type ? reading->measure.type : &(struct file_type){"", ""};
    buffer_append(pool, &memo, type->extension, strlen(type->extension) + 1);
    buffer_append(pool, &memo, type->media_type, strlen(type->media_type) + 1);
    return memo;
}

struct cursor {
    struct view view;
    uint64_t at;
};

static uint64_t take(struct cursor *cursor)
{
    cursor->at += WORD;
    return view_le(&cursor->view, cursor->at - WORD, WORD);
}

static bool take_runs(struct pool *pool, struct cursor *cursor, uint64_t source_size, struct runs *runs)
{
    for (uint64_t left = take(cursor); left; left--) {
        struct run run = {take(cursor)};
        run.offset = take(cursor);
        run.length = take(cursor);
        if (!run.length || run.position < runs_end(runs) || !fits(run.position, run.length, source_size) ||
            !fits(run.offset, run.length, source_size))
            return false;
        PUSH(pool, runs, run);
    }
    return true;
}

bool memo_decode(const struct buffer *memo, uint64_t source_size, struct subject *subject)
{
    struct cursor cursor = {view_of_memory(memo->at, memo->count)};
    struct subject read = {0};
    struct measure *measure = &read.best.measure;
    if (take(&cursor) != FORMAT)
        return false;
    for (size_t i = 0; i < COUNT_OF(numbers); i++)
        memcpy((char *)&read + numbers[i], &(uint64_t){take(&cursor)}, WORD);
    for (size_t i = 0; i < COUNT_OF(flags); i++)
        *(bool *)((char *)&read + flags[i]) = take(&cursor) != 0;
    memcpy(&read.best.doubt, &(uint32_t){(uint32_t)take(&cursor)}, sizeof read.best.doubt);
    uint64_t warrant = take(&cursor);
    if (warrant > WARRANT_CHECKSUM || !take_runs(&subject->pool, &cursor, source_size, &read.best.runs) ||
        cursor.at >= memo->count || measure->good > measure->length || measure->length > source_size ||
        (measure->length && !read.best.runs.count) || measure->preview.start > measure->preview.end)
        return false;
    /* A buffer ends in a NUL. */
    const char *extension = (const char *)memo->at + cursor.at;
    const char *media_type = (const char *)memo->at + MIN(cursor.at + strlen(extension) + 1, memo->count);
    struct file_type *type = NEW(&subject->pool, struct file_type);
    *type =
        (struct file_type){pool_string(&subject->pool, extension), pool_string(&subject->pool, media_type)};
    measure->type = type;
    read.best.warrant = (enum warrant)warrant;
    subject->best = read.best;
    subject->wasted = read.wasted;
    subject->is_film = read.is_film;
    subject->abandoned = read.abandoned;
    return true;
}
