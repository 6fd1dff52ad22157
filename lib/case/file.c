/* Files: their runs, their flaws and the state that follows from them. */
#include "lib/base/bytes.h"
#include "lib/base/text.h"
#include "lib/case/inventory.h"

void runs_add(struct pool *pool, struct runs *runs, uint64_t position, uint64_t offset, uint64_t length)
{
    if (!length)
        return;
    struct run *last = runs->count ? LAST(runs) : NULL;
    if (last && last->position + last->length == position && last->offset + last->length == offset)
        last->length += length;
    else
        PUSH(pool, runs, (struct run){position, offset, length});
}

static uint64_t run_end(const void *item)
{
    const struct run *run = item;
    return run->position + run->length;
}

size_t runs_find(const struct runs *runs, uint64_t position)
{
    return FIRST_ENDING_AFTER(runs, run_end, position);
}

void runs_add_slice(struct pool *pool, struct runs *runs, uint64_t to, const struct runs *from,
                    uint64_t position, uint64_t length)
{
    uint64_t end = position + length;
    for (size_t i = runs_find(from, position); i < from->count && from->at[i].position < end; i++) {
        const struct run *run = &from->at[i];
        uint64_t first = MAX(position, run->position);
        uint64_t past = MIN(end, run->position + run->length);
        runs_add(pool, runs, to + (first - position), run->offset + (first - run->position), past - first);
    }
}

uint64_t runs_end(const struct runs *runs)
{
    return runs->count ? LAST(runs)->position + LAST(runs)->length : 0;
}

uint64_t runs_stop(const struct runs *runs)
{
    return LAST(runs)->offset + LAST(runs)->length;
}

void runs_cut(struct runs *runs, uint64_t position)
{
    while (runs->count && LAST(runs)->position >= position)
        runs->count--;
    if (runs->count)
        LAST(runs)->length = MIN(LAST(runs)->length, position - LAST(runs)->position);
}

uint64_t runs_offset(const struct runs *runs, uint64_t position)
{
    size_t index = runs_find(runs, position);
    if (index == runs->count || runs->at[index].position > position)
        return NOWHERE;
    return runs->at[index].offset + (position - runs->at[index].position);
}

struct file *file_new(struct volume *volume, struct file *parent, enum file_kind kind,
                      enum salvor_origin origin, const char *name)
{
    struct file *file = NEW(&volume->pool, struct file);
    *file = (struct file){
        .volume = volume,
        .parent = parent,
        .kind = kind,
        .origin = origin,
        .linked = origin == SALVOR_LIVE && kind != KIND_OBJECT,
        .name = "",
        .raw_name = "",
        .valid_size = NOWHERE,
        .modified = NO_TIME,
        .created = NO_TIME,
        .accessed = NO_TIME,
        .taken = NO_TIME,
        .lead.start = NOWHERE,
        .slot = NOWHERE,
    };
    if (*name)
        file_set_name(file, name, strlen(name));
    PUSH(&volume->pool, &volume->files, file);
    return file;
}

void file_set_name(struct file *file, const char *raw, size_t size)
{
    struct pool *pool = &file->volume->pool;
    file->name = text_escape_name(pool, raw, size);
    /* Escaping only ever lengthens a name, so one of the same length is the same. */
    file->raw_name = strlen(file->name) == size ? file->name : pool_copy(pool, raw, size);
    file->raw_name_size = size;
}

void file_set_record(struct file *file, const uint8_t *record, size_t size)
{
    file->record = pool_copy(&file->volume->pool, record, size);
    file->record_size = size;
}

bool file_is_renamed(const struct file *file)
{
    SCRATCH(scratch);
    return strcmp(file->name, text_escape_name(&scratch, file->raw_name, file->raw_name_size)) != 0;
}

bool file_is_folder(const struct file *file)
{
    return file->kind == KIND_FOLDER || file->kind == KIND_ROOT;
}

bool file_is_guessed(const struct file *file)
{
    return file->lead.start != NOWHERE;
}

int64_t file_written_at(const struct file *file)
{
    return MAX(file->modified, file->created);
}

uint64_t file_offset(const struct file *file)
{
    return file->runs.count ? file->runs.at[0].offset : NOWHERE;
}

struct range file_plain_place(const struct file *file)
{
    const struct run *run = file->runs.at;
    if (file_is_folder(file) || file->runs.count != 1 || run->position || run->length > file->valid_size ||
        file->literals.count)
        return (struct range){0};
    return (struct range){run->offset, run->offset + run->length};
}

uint64_t file_stored_size(const struct file *file)
{
    const struct literal *last = file->literals.count ? LAST(&file->literals) : NULL;
    return MAX(runs_end(&file->runs), last ? last->position + last->size : 0);
}

void file_add_literal(struct file *file, uint64_t position, const void *bytes, size_t size)
{
    struct pool *pool = &file->volume->pool;
    PUSH(pool, &file->literals, (struct literal){position, pool_copy(pool, bytes, size), size});
}

void file_infer(struct file *file, const char *format, ...)
{
    char reason[MESSAGE_SIZE];
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(reason, sizeof reason, format, arguments);
    va_end(arguments);

    struct pool *pool = &file->volume->pool;
    file->inferred = true;
    if (!file->evidence)
        file->evidence = pool_string(pool, reason);
    else if (strlen(file->evidence) < MESSAGE_SIZE && !strstr(file->evidence, reason))
        file->evidence = pool_format(pool, "%s; %s", file->evidence, reason);
}

void file_flaw(struct file *file, uint64_t position, uint64_t length, enum flaw_cause cause)
{
    struct flaw *last = file->flaws.count ? LAST(&file->flaws) : NULL;
    if (last && last->cause == cause && last->position + last->length == position)
        last->length += length;
    else
        PUSH(&file->volume->pool, &file->flaws, (struct flaw){position, length, cause});
}

void file_flaw_where(struct file *file, const struct ranges *places, enum flaw_cause cause)
{
    EACH (run, &file->runs) {
        if (run->position >= file->valid_size)
            break;
        uint64_t end = run->offset + MIN(run->length, file->valid_size - run->position);
        struct range part;
        for (uint64_t at = run->offset; ranges_next(places, at, end, &part); at = part.end)
            file_flaw(file, run->position + (part.start - run->offset), part.end - part.start, cause);
    }
}

static int by_cause_and_position(const void *left, const void *right)
{
    const struct flaw *a = left;
    const struct flaw *b = right;
    return a->cause != b->cause ? ORDER(a->cause, b->cause) : ORDER(a->position, b->position);
}

static int by_position_and_cause(const void *left, const void *right)
{
    const struct flaw *a = left;
    const struct flaw *b = right;
    return a->position != b->position ? ORDER(a->position, b->position) : ORDER(a->cause, b->cause);
}

static void join_flaws(struct file *file)
{
    SORT(&file->flaws, by_cause_and_position);
    size_t kept = 0;
    EACH (flaw, &file->flaws) {
        struct flaw *last = kept ? &file->flaws.at[kept - 1] : NULL;
        if (last && last->cause == flaw->cause && flaw->position <= last->position + last->length)
            last->length = MAX(last->length, flaw->position + flaw->length - last->position);
        else
            file->flaws.at[kept++] = *flaw;
    }
    file->flaws.count = kept;
    SORT(&file->flaws, by_position_and_cause);
}

static bool is_all_gone(const struct file *file)
{
    uint64_t gone = 0;
    EACH (flaw, &file->flaws)
        if (flaw->cause != FLAW_SHARED && flaw->cause != FLAW_BAD_CONTENT && flaw->position <= gone)
            gone = MAX(gone, flaw->position + flaw->length);
    return gone >= file->size || !file_stored_size(file);
}

void file_settle(struct file *file)
{
    join_flaws(file);
    if (file->flaws.count && file->content == SALVOR_WHOLE)
        file->content = SALVOR_UNCHECKED;
    if (file->flaws.count)
        file->state = is_all_gone(file) ? SALVOR_LOST : SALVOR_PARTIAL;
    else
        file->state = file->inferred ? SALVOR_INFERRED : SALVOR_INTACT;
}
