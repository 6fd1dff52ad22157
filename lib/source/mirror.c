#include "lib/source/mirror.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/file.h>
#include <unistd.h>

#include "lib/api/output.h"
#include "lib/base/io.h"
#include "lib/source/mapfile.h"
#include "lib/source/salvage.h"

#define BLOCK_SIZE (256 * KIB)
/* A read of a few bytes brings this much, since their neighbours are wanted next. */
#define GRAIN (16 * KIB)
/* Tables and folders are worth narrowing down at once, until this much of them has proved bad. */
#define MOST_BAD_AT_ONCE (16 * KIB)

enum {
    SECONDS_BETWEEN_SAVES = 5,
    SAMPLES = 64, /* by which a medium is known again */
};

enum salvor_status mirror_save(struct mirror *mirror)
{
    SCRATCH(scratch);
    OUTPUT(map);
    struct ranges bad = source_unread(&scratch, mirror->medium);
    struct ranges failed = salvage_failed(&scratch, mirror->medium->salvage);
    struct buffer text = mapfile_encode(&scratch, &mirror->copied, &bad, &failed, mirror->medium->size);
    if (fdatasync(mirror->image) != 0)
        return fail_system("cannot write %s", mirror->path);
    TRY(output_create(&map, mirror->map_path, true));
    if (!io_write(map.descriptor, 0, text.at, text.count))
        return fail_system("cannot write %s", mirror->map_path);
    mirror->saved_at = clock_seconds();
    return output_commit(&map);
}

/* Where a mapfile says that nothing was read, the image may hold anything. */
static bool is_hole(const struct mirror *mirror, struct range block)
{
    off_t data = lseek(mirror->image, (off_t)block.start, SEEK_DATA);
    return data < 0 ? errno == ENXIO : (uint64_t)data >= block.end;
}

static enum salvor_status copy_block(struct mirror *mirror, struct range block)
{
    struct source *medium = mirror->medium;
    size_t size = block.end - block.start;
    source_read(medium, block.start, mirror->block, size);
    TRY(check_interrupt(medium->options));
    if (salvage_is_postponed(medium->salvage, block))
        return SALVOR_OK;
    if (!(is_zero(mirror->block, size) && is_hole(mirror, block)) &&
        !io_write(mirror->image, block.start, mirror->block, size))
        return fail_system("cannot write %s", mirror->path);
    for (uint64_t at = block.start; at < block.end;) {
        struct range unread = {block.end, block.end};
        reader_next_unread(medium->reader, (struct range){at, block.end}, &unread);
        ranges_add(&mirror->pool, &mirror->copied, at, unread.start);
        mirror->newly_bad += unread.end - unread.start;
        at = unread.end;
    }
    progress_add((salvor_options *)medium->options, size);
    return clock_seconds() - mirror->saved_at >= SECONDS_BETWEEN_SAVES ? mirror_save(mirror) : SALVOR_OK;
}

enum salvor_status mirror_fill(struct mirror *mirror, struct range range)
{
    SCRATCH(scratch);
    struct ranges missing = ranges_invert(&scratch, &mirror->copied, round_down(range.start, GRAIN),
                                          MIN(round_up(range.end, GRAIN), mirror->medium->size));
    EACH (part, &missing)
        for (uint64_t at = part->start; at < part->end; at += BLOCK_SIZE)
            TRY(copy_block(mirror, (struct range){at, MIN(at + BLOCK_SIZE, part->end)}));
    return SALVOR_OK;
}

static bool read_mirror(struct reader *reader, uint64_t offset, uint8_t *bytes, size_t size)
{
    struct mirror *mirror = (struct mirror *)reader;
    struct range copied = {0};
    bool was_patient = mirror->newly_bad < MOST_BAD_AT_ONCE;
    if (mirror->failure == SALVOR_OK)
        mirror->failure = mirror_fill(mirror, (struct range){offset, offset + size});
    if (was_patient && mirror->newly_bad >= MOST_BAD_AT_ONCE)
        salvage_set_pace(mirror->medium->salvage, SALVAGE_FILLING_IN);
    if (!io_read(mirror->image, offset, bytes, size))
        memset(bytes, 0, size);
    return ranges_next(&mirror->copied, offset, offset + size, &copied) && copied.end - copied.start == size;
}

static const struct reader_ops mirror_ops = {.read = read_mirror};

/* What the medium no longer gives is no difference. */
static bool is_as_copied(struct mirror *mirror, struct range range)
{
    uint8_t kept[SECTOR];
    size_t size = MIN(sizeof kept, range.end - range.start);
    return !io_read(mirror->image, range.start, kept, size) ||
           !source_read(mirror->medium, range.start, mirror->block, size) ||
           memcmp(kept, mirror->block, size) == 0;
}

/* Compares sectors from all over the copy, and prefers those that hold something. */
static bool is_same_medium(struct mirror *mirror)
{
    uint64_t total = ranges_total(&mirror->copied);
    uint64_t step = round_up(total / SAMPLES + 1, SECTOR);
    uint64_t passed = 0;
    EACH (range, &mirror->copied) {
        for (uint64_t at = range->start + (step - passed % step) % step; at < range->end; at += step) {
            off_t data = lseek(mirror->image, (off_t)at, SEEK_DATA);
            uint64_t offset = data >= 0 && (uint64_t)data < MIN(at + step, range->end) ? (uint64_t)data : at;
            if (!is_as_copied(mirror, (struct range){offset, MIN(offset + SECTOR, range->end)}))
                return false;
        }
        passed += range->end - range->start;
    }
    return true;
}

static enum salvor_status take_up(struct mirror *mirror)
{
    struct source *medium = mirror->medium;
    struct mapfile map;
    TRY(mapfile_read(&mirror->pool, mirror->map_path, medium->size, &map));
    mirror->copied = ranges_invert(&mirror->pool, &map.unread, 0, medium->size);
    off_t size = lseek(mirror->image, 0, SEEK_END);
    bool fits_medium = !map.shift && size >= 0 && (uint64_t)size <= medium->size &&
                       map.read_end <= (uint64_t)size && is_same_medium(mirror);
    TRY(check_interrupt(medium->options));
    if (!fits_medium)
        return fail(
            SALVOR_ERROR_REFUSED,
            "%s is a copy of another card than %s, or the card has been written to since; name another file",
            mirror->path, medium->path);
    source_add_unread(medium, &map.bad);
    EACH (range, &map.failed)
        salvage_add_failed(medium->salvage, *range);
    if (map.failed.count)
        salvage_set_pace(medium->salvage, SALVAGE_FILLING_IN);
    return SALVOR_OK;
}

/* The image of a failing card cannot be made again, so not even --force replaces one. */
static enum salvor_status open_image(struct mirror *mirror, bool *is_begun)
{
    const struct source *medium = mirror->medium;
    TRY(output_check(mirror->path, medium->path, true));
    TRY(output_check(mirror->map_path, medium->path, true));
    bool has_image = access(mirror->path, F_OK) == 0;
    bool has_map = access(mirror->map_path, F_OK) == 0;
    *is_begun = has_image && has_map;
    if (has_image != has_map || (*is_begun && !medium->options->resume))
        return fail(SALVOR_ERROR_REFUSED, "%s exists, and is never replaced; %sname another file",
                    has_image ? mirror->path : mirror->map_path,
                    *is_begun ? "use --resume to go on with it, or " : "");
    mirror->image = open(mirror->path, O_RDWR | O_CLOEXEC | (*is_begun ? 0 : O_CREAT | O_EXCL), 0666);
    if (mirror->image < 0)
        return fail_system("cannot create %s", mirror->path);
    if (flock(mirror->image, LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK)
        return fail(SALVOR_ERROR_REFUSED, "%s is being written by another program", mirror->path);
    return SALVOR_OK;
}

enum salvor_status mirror_open(struct mirror *mirror, struct source *medium, const char *path)
{
    mirror->reader = (struct reader){&mirror_ops, medium->reader, medium->size};
    mirror->medium = medium;
    mirror->path = path;
    mirror->map_path = pool_format(&mirror->pool, "%s" SALVOR_MAP_SUFFIX, path);
    mirror->block = pool_alloc(&mirror->pool, BLOCK_SIZE, 1);
    bool is_begun = false;
    TRY(open_image(mirror, &is_begun));
    if (is_begun)
        TRY(take_up(mirror));
    if (ftruncate(mirror->image, (off_t)medium->size) != 0) {
        error_set_system("cannot make %s %" PRIu64 " bytes long", path, medium->size);
        if (!is_begun)
            unlink(path);
        return SALVOR_ERROR_IO;
    }
    return mirror_save(mirror);
}

void mirror_close(struct mirror *mirror)
{
    io_close(&mirror->image);
    pool_clear(&mirror->pool);
}
