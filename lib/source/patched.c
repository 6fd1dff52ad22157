/* The reader of a source with a repair's patches laid over it. */
#include "lib/source/patches.h"

struct patched {
    struct reader reader; /* a fresh image has none below it */
    const struct patches *patches;
};

static uint64_t patch_end(const void *item)
{
    const struct patch *patch = item;
    return patch->offset + patch->length;
}

/* The first patch that touches a range, or NULL. */
static const struct patch *next_patch(const struct patches *patches, uint64_t start, uint64_t end)
{
    size_t index = FIRST_ENDING_AFTER(&patches->list, patch_end, start);
    return start < end && index < patches->list.count && patches->list.at[index].offset < end
               ? &patches->list.at[index]
               : NULL;
}

void patches_overlay(const struct patches *patches, uint64_t offset, uint8_t *bytes, size_t size)
{
    uint64_t end = offset + size;
    for (const struct patch *patch = next_patch(patches, offset, end); patch;
         patch = next_patch(patches, patch_end(patch), end)) {
        uint64_t start = MAX(offset, patch->offset);
        uint64_t position = start - patch->offset;
        size_t count = MIN(end, patch_end(patch)) - start;
        uint8_t *into = bytes + (start - offset);
        if (patch->bytes)
            memcpy(into, patch->bytes + position, count);
        else if (patch->from == NOWHERE)
            memset(into, 0, count);
        else
            source_read(patches->source, patch->from + position, into, count);
    }
}

uint64_t patches_origin(const struct patches *patches, uint64_t offset, uint64_t *length)
{
    const struct patch *patch = next_patch(patches, offset, offset + *length);
    if (!patch || patch->offset > offset) {
        *length = patch ? patch->offset - offset : *length;
        return patches->fresh ? NOWHERE : offset;
    }
    *length = MIN(*length, patch_end(patch) - offset);
    return patch->bytes || patch->from == NOWHERE ? NOWHERE : patch->from + (offset - patch->offset);
}

static const struct patches *patches_of(const struct reader *reader)
{
    return ((const struct patched *)reader)->patches;
}

/* Where the stretch from `start` on ends that no patch touches. */
static uint64_t unpatched_end(const struct reader *reader, uint64_t start, uint64_t end)
{
    const struct patch *patch = next_patch(patches_of(reader), start, end);
    return patch ? MAX(start, patch->offset) : end;
}

/* And where the patch ends that follows that stretch. */
static uint64_t patched_end(const struct reader *reader, uint64_t start, uint64_t end)
{
    const struct patch *patch = next_patch(patches_of(reader), start, end);
    return patch ? MIN(end, patch_end(patch)) : end;
}

static bool read_patched(struct reader *reader, uint64_t offset, uint8_t *bytes, size_t size)
{

    uint64_t below_end = reader->below ? reader->below->size : 0;
    for (uint64_t at = offset, end = offset + size; at < end; at = patched_end(reader, at, end)) {
        uint64_t past = unpatched_end(reader, at, end);
        uint64_t inside = MAX(at, MIN(past, below_end));
        if (inside > at)
            reader_read(reader->below, at, bytes + (at - offset), inside - at);
        memset(bytes + (inside - offset), 0, past - inside);
    }
    patches_overlay(patches_of(reader), offset, bytes, size);
    return true;
}

static bool next_data(struct reader *reader, struct range within, struct range *data)
{
    uint64_t patched = unpatched_end(reader, within.start, within.end);
    if (reader->below && reader_next_data(reader->below, within, data) && data->start <= patched)
        return true;
    *data = (struct range){patched, patched_end(reader, within.start, within.end)};
    return data->start < data->end;
}

/* What was unread will be zeros that read well. */
static bool next_unread(struct reader *reader, struct range within, struct range *part)
{
    (void)reader;
    (void)within;
    (void)part;
    return false;
}

static uint64_t send_unpatched(struct reader *reader, struct range range, int file)
{
    range.end = unpatched_end(reader, range.start, range.end);
    return reader->below ? reader_send(reader->below, range, file) : range.start;
}

static const struct reader_ops patched_ops = {
    .read = read_patched, .next_data = next_data, .next_unread = next_unread, .send = send_unpatched};

struct source *patches_applied(struct patches *patches)
{
    struct patched *patched = NEW(&patches->pool, struct patched);
    *patched = (struct patched){
        {&patched_ops, patches->fresh ? NULL : patches->source->reader, patches->size}, patches};
    struct source *source = source_through(&patches->pool, patches->source, &patched->reader);
    if (patches->fresh) {
        source->kind = SOURCE_IMAGE;
        source->folder = NULL;
    }
    return source;
}
