#include "recover/apply/undo_file.h"

#include <sys/stat.h>

#include "lib/base/io.h"

enum {
    UNDO_VERSION = 2,
    FIRST_DETAILED_VERSION = 2,
    AT_VERSION = 8,
    AT_SIZE_BEFORE = 16,
    AT_SIZE_AFTER = 24,
    AT_CHANGES = 32,
    AT_UNREAD = 40,
    AT_FINGERPRINT = 48,
    HEADER_SIZE = AT_FINGERPRINT + DIGEST_SIZE,
    RANGE_SIZE = 16,
    LANES_SIZE = 8 * FINGERPRINT_LANES,
    BLOCK_PRINT_SIZE = 16,
};

static const uint8_t magic[8] = "SALVUNDO";

uint64_t undo_first_position(const struct undo_file *undo)
{
    return HEADER_SIZE + RANGE_SIZE * (uint64_t)(undo->changes.count + undo->unread.count);
}

void undo_list_changes(struct pool *pool, const struct patches *patches, struct undo_file *undo)
{
    struct ranges sectors = {0};
    EACH (patch, &patches->list)
        ranges_add(pool, &sectors, round_down(patch->offset, SECTOR),
                   MIN(patches->size, round_up(patch->offset + patch->length, SECTOR)));
    EACH (range, &sectors)
        for (uint64_t start = range->start; start < range->end; start += UNDO_LONGEST_CHANGE)
            PUSH(pool, &undo->changes, (struct range){start, MIN(range->end, start + UNDO_LONGEST_CHANGE)});
}

struct writer {
    const struct undo_file *undo;
    struct digest *digest;
    uint64_t position;
};

static enum salvor_status put(struct writer *writer, const void *bytes, size_t size)
{
    if (!io_write(writer->undo->descriptor, writer->position, bytes, size))
        return fail_system("cannot write %s", writer->undo->path);
    digest_add(writer->digest, bytes, size);
    writer->position += size;
    return SALVOR_OK;
}

static struct buffer encode_head(struct pool *pool, const struct undo_file *undo)
{
    struct buffer head = {0};
    uint8_t *header = buffer_append(pool, &head, NULL, HEADER_SIZE);
    memcpy(header, magic, sizeof magic);
    store_le64(header + AT_VERSION, UNDO_VERSION);
    store_le64(header + AT_SIZE_BEFORE, undo->size_before);
    store_le64(header + AT_SIZE_AFTER, undo->size_after);
    store_le64(header + AT_CHANGES, undo->changes.count);
    store_le64(header + AT_UNREAD, undo->unread.count);
    memcpy(header + AT_FINGERPRINT, undo->fingerprint.whole, DIGEST_SIZE);
    const struct ranges *lists[] = {&undo->changes, &undo->unread};
    for (size_t i = 0; i < COUNT_OF(lists); i++) {
        EACH (range, lists[i]) {
            uint8_t *raw = buffer_append(pool, &head, NULL, RANGE_SIZE);
            store_le64(raw, range->start);
            store_le64(raw + 8, range->end - range->start);
        }
    }
    return head;
}

static struct buffer encode_details(struct pool *pool, const struct fingerprint *print)
{
    struct buffer details = {0};
    for (size_t lane = 0; lane < FINGERPRINT_LANES; lane++)
        store_le64(buffer_append(pool, &details, NULL, 8), print->lanes[lane]);
    EACH (block, &print->blocks) {
        uint8_t *raw = buffer_append(pool, &details, NULL, BLOCK_PRINT_SIZE);
        store_le64(raw, block->offset);
        store_le64(raw + 8, block->digest);
    }
    return details;
}

/* What cannot be read is kept as zeros, and the source learns of it. */
static void read_old_bytes(const struct direct *target, struct source *source, const struct range *change,
                           uint8_t *bytes)
{
    uint64_t end = MIN(change->end, source->size);
    memset(bytes, 0, change->end - change->start);
    if (change->start >= end || direct_read(target, change->start, bytes, end - change->start))
        return;
    for (uint64_t at = change->start; at < end; at += SECTOR)
        source_read(source, at, bytes + (at - change->start), MIN(SECTOR, end - at));
}

bool undo_is_empty(const struct undo_file *undo, const struct patches *patches, const struct direct *target)
{
    SCRATCH(scratch);
    uint8_t *old = pool_alloc(&scratch, 2, UNDO_LONGEST_CHANGE);
    uint8_t *new = old + UNDO_LONGEST_CHANGE;
    EACH (change, &undo->changes) {
        size_t size = change->end - change->start;
        if (!direct_read(target, change->start, old, size))
            return false;
        patches_overlay(patches, change->start, memcpy(new, old, size), size);
        if (memcmp(old, new, size) != 0)
            return false;
    }
    return undo->size_before == undo->size_after;
}

enum salvor_status undo_write(const struct undo_file *undo, const struct patches *patches,
                              const struct direct *target, salvor_options *options)
{
    SCRATCH(scratch);
    DIGEST(digest);
    struct writer writer = {undo, &digest, 0};
    struct buffer head = encode_head(&scratch, undo);
    TRY(put(&writer, head.at, head.count));
    uint8_t *old = pool_alloc(&scratch, 2, UNDO_LONGEST_CHANGE);
    EACH (change, &undo->changes) {
        size_t size = change->end - change->start;
        uint8_t *new = old + size;
        read_old_bytes(target, patches->source, change, old);
        memcpy(new, old, size);
        patches_overlay(patches, change->start, new, size);
        TRY(check_interrupt(options));
        TRY(put(&writer, old, 2 * size));
    }
    struct buffer details = encode_details(&scratch, &undo->fingerprint);
    TRY(put(&writer, details.at, details.count));
    uint8_t trailer[DIGEST_SIZE];
    digest_finish(&digest, trailer);
    return put(&writer, trailer, sizeof trailer);
}

static enum salvor_status refuse(const struct undo_file *undo, const char *problem)
{
    return fail(SALVOR_ERROR_INPUT, "the undo file %s is damaged: %s; nothing was changed", undo->path,
                problem);
}

static enum salvor_status verify_checksum(const struct undo_file *undo, uint64_t size,
                                          const salvor_options *options)
{
    DIGEST(digest);
    uint8_t block[64 * KIB];
    uint8_t actual[DIGEST_SIZE];
    for (uint64_t at = 0; at < size - DIGEST_SIZE; at += sizeof block) {
        size_t step = MIN(sizeof block, size - DIGEST_SIZE - at);
        TRY(check_interrupt(options));
        if (!io_read(undo->descriptor, at, block, step))
            return fail_system("cannot read %s", undo->path);
        digest_add(&digest, block, step);
    }
    digest_finish(&digest, actual);
    if (!io_read(undo->descriptor, size - DIGEST_SIZE, block, DIGEST_SIZE))
        return fail_system("cannot read %s", undo->path);
    return memcmp(block, actual, DIGEST_SIZE) == 0 ? SALVOR_OK : refuse(undo, "its checksum does not match");
}

static bool decode_ranges(struct pool *pool, const uint8_t *raw, uint64_t count, uint64_t longest,
                          uint64_t limit, struct ranges *ranges)
{
    for (uint64_t floor = 0; count; count--, raw += RANGE_SIZE) {
        uint64_t start = load_le64(raw);
        uint64_t length = load_le64(raw + 8);
        if (start < floor || !length || length > longest || !fits(start, length, limit))
            return false;
        floor = start + length;
        PUSH(pool, ranges, (struct range){start, floor});
    }
    return true;
}

/* They fill the file from the last change up to `end`. */
static enum salvor_status read_details(struct pool *pool, struct undo_file *undo, uint64_t end)
{
    SCRATCH(scratch);
    struct fingerprint *print = &undo->fingerprint;
    uint64_t start = undo_first_position(undo) + 2 * ranges_total(&undo->changes);
    if (print->detailed ? !fits(start, LANES_SIZE, end) || (end - start) % BLOCK_PRINT_SIZE : start != end)
        return refuse(undo, "its list of changes makes no sense");
    if (!print->detailed)
        return SALVOR_OK;
    uint8_t *raw = pool_alloc(&scratch, end - start, 1);
    if (!io_read(undo->descriptor, start, raw, end - start))
        return fail_system("cannot read %s", undo->path);
    for (size_t lane = 0; lane < FINGERPRINT_LANES; lane++)
        print->lanes[lane] = load_le64(raw + 8 * lane);
    for (uint64_t at = LANES_SIZE; at < end - start; at += BLOCK_PRINT_SIZE)
        PUSH(pool, &print->blocks, (struct block_print){load_le64(raw + at), load_le64(raw + at + 8)});
    return SALVOR_OK;
}

enum salvor_status undo_read(struct pool *pool, struct undo_file *undo, const salvor_options *options)
{
    uint8_t header[HEADER_SIZE];
    struct stat info;
    if (fstat(undo->descriptor, &info) != 0 || !S_ISREG(info.st_mode) ||
        !io_read(undo->descriptor, 0, header, sizeof magic) || memcmp(header, magic, sizeof magic) != 0)
        return fail(SALVOR_ERROR_INPUT, "%s is not an undo file of salvor's, or its start is damaged",
                    undo->path);
    uint64_t size = (uint64_t)info.st_size;
    if (size < HEADER_SIZE + DIGEST_SIZE || !io_read(undo->descriptor, 0, header, sizeof header))
        return refuse(undo, "it is cut short");
    TRY(verify_checksum(undo, size, options));
    uint64_t version = load_le64(header + AT_VERSION);
    if (!version || version > UNDO_VERSION)
        return fail(SALVOR_ERROR_INPUT,
                    "%s is an undo file of version %" PRIu64
                    ", and salvor %s reads version %d; use a newer salvor",
                    undo->path, version, salvor_version(), UNDO_VERSION);

    undo->size_before = load_le64(header + AT_SIZE_BEFORE);
    undo->size_after = load_le64(header + AT_SIZE_AFTER);
    memcpy(undo->fingerprint.whole, header + AT_FINGERPRINT, DIGEST_SIZE);
    uint64_t changes = load_le64(header + AT_CHANGES);
    uint64_t unread = load_le64(header + AT_UNREAD);
    if (!fits(changes, unread, (size - HEADER_SIZE) / RANGE_SIZE) || undo->size_before > undo->size_after ||
        undo->size_after > INT64_MAX)
        return refuse(undo, "its header makes no sense");
    uint8_t *raw = pool_alloc(pool, changes + unread, RANGE_SIZE);
    if (!io_read(undo->descriptor, HEADER_SIZE, raw, (changes + unread) * RANGE_SIZE))
        return fail_system("cannot read %s", undo->path);
    if (!decode_ranges(pool, raw, changes, UNDO_LONGEST_CHANGE, undo->size_after, &undo->changes) ||
        !decode_ranges(pool, raw + changes * RANGE_SIZE, unread, UINT64_MAX, undo->size_after, &undo->unread))
        return refuse(undo, "its list of changes makes no sense");
    undo->fingerprint.detailed = version >= FIRST_DETAILED_VERSION;
    return read_details(pool, undo, size - DIGEST_SIZE);
}
