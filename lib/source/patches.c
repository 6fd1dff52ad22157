#include "lib/source/patches.h"

void patches_clear(struct patches *patches)
{
    pool_clear(&patches->pool);
}

void patches_read_base(const struct patches *patches, uint64_t offset, void *bytes, size_t size)
{
    if (patches->fresh)
        memset(bytes, 0, size);
    else
        source_read(patches->source, offset, bytes, size);
}

static void add(struct patches *patches, struct patch patch)
{
    if (!patch.length)
        return;
    if (patch.offset < patches->fence.start || !fits(patch.offset, patch.length, patches->fence.end)) {
        patches->out_of_bounds = true;
        return;
    }
    if (patch.bytes)
        patch.bytes = pool_copy(&patches->pool, patch.bytes, patch.length);
    PUSH(&patches->pool, &patches->list, patch);
}

void patches_write(struct patches *patches, uint64_t offset, const void *bytes, size_t size, const char *what)
{
    const uint8_t *wanted = bytes;
    uint8_t base[64 * KIB];
    uint64_t base_at = offset;
    uint64_t base_end = offset;
    uint64_t differs_from = offset;
    for (uint64_t at = offset, end = offset + size; at < end;) {
        if (at == base_end) {
            base_at = at;
            base_end = MIN(end, round_down(at, SECTOR) + sizeof base);
            patches_read_base(patches, base_at, base, base_end - base_at);
        }
        uint64_t past = MIN(end, round_down(at, SECTOR) + SECTOR);
        /* An unread sector reads as zeros, but may hold anything. */
        if (memcmp(base + (at - base_at), wanted + (at - offset), past - at) == 0 &&
            (patches->fresh || !source_is_unread(patches->source, at, past - at))) {
            add(patches,
                (struct patch){differs_from, at - differs_from, wanted + (differs_from - offset), 0, what});
            differs_from = past;
        }
        at = past;
    }
    if (differs_from < offset + size)
        add(patches, (struct patch){differs_from, offset + size - differs_from,
                                    wanted + (differs_from - offset), 0, what});
}

void patches_copy(struct patches *patches, uint64_t offset, uint64_t from, uint64_t length, const char *what)
{
    add(patches, (struct patch){offset, length, NULL, from, what});
}

void patches_zero(struct patches *patches, uint64_t offset, uint64_t length, const char *what)
{
    if (!patches->fresh)
        patches_copy(patches, offset, NOWHERE, length, what);
}

static int by_offset(const void *left, const void *right)
{
    return ORDER(((const struct patch *)left)->offset, ((const struct patch *)right)->offset);
}

bool patches_sort(struct patches *patches)
{
    SORT(&patches->list, by_offset);
    uint64_t end = 0;
    EACH (patch, &patches->list) {
        if (patch->offset < end)
            return false;
        end = patch->offset + patch->length;
    }
    return true;
}
