#include "recover/extract/destination.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/statvfs.h>
#include <unistd.h>

#include "lib/base/io.h"
#include "lib/base/text.h"
#include "lib/case/content.h"
#include "lib/case/filter.h"
#include "lib/case/paths.h"
#include "recover/extract/record.h"

#define CLAIM_NAME UNFINISHED_PREFIX "case"
#define BLOCK_SIZE (64 * KIB)

/* A digest of all that tells one card from another without reading its files. */
static void identify_case(const salvor_case *found, char identity[DIGEST_TEXT_SIZE])
{
    DIGEST(digest);
    EACH_OF (volume, &found->volumes)
        EACH (structure, &volume->structures)
            if (structure->sha256)
                digest_add(&digest, structure->sha256, strlen(structure->sha256));
    EACH_OF (file, &found->files) {
        const uint64_t numbers[] = {file->size, file_offset(file), (uint64_t)file->modified};
        digest_add(&digest, numbers, sizeof numbers);
        digest_add(&digest, file->raw_name, file->raw_name_size);
    }
    digest_finish_text(&digest, identity);
}

static bool is_there(const struct destination *destination, const char *path)
{
    return faccessat(destination->folder, path, F_OK, AT_SYMLINK_NOFOLLOW | AT_EACCESS) == 0;
}

/* By its recorded digest, or else by its bytes on the source. */
static bool is_own_copy(const struct destination *destination, const struct file *file)
{
    struct file known = *file;
    char sha256[DIGEST_TEXT_SIZE];
    if (!file->sha256) {
        DIGEST(digest);
        uint8_t block[BLOCK_SIZE];
        uint64_t size = file_stored_size(file);
        for (uint64_t at = 0; at < size && !is_interrupted(destination->options); at += sizeof block) {
            file_read(destination->source, file, at, block, MIN(sizeof block, size - at));
            digest_add(&digest, block, MIN(sizeof block, size - at));
        }
        digest_finish_text(&digest, sha256);
        known.sha256 = sha256;
    }
    return compare_copy(destination->folder, file->output, &known, destination->options) == COPY_SAME;
}

static enum salvor_status refuse(const struct destination *destination, const char *example)
{
    return fail(
        SALVOR_ERROR_REFUSED,
        "%s holds the files of another card%s%s, so --resume does not go on there; name another folder",
        destination->path, example ? ", such as " : "", example ? example : "");
}

/* Among files that this case has written, a few may have been changed since. Any other stranger is another's.
 */
static enum salvor_status check_unclaimed(const struct destination *destination)
{
    size_t own = 0;
    size_t changed = 0;
    const char *example = NULL;
    progress_begin(destination->options, "comparing", 0);
    EACH_OF (file, &destination->found->files) {
        if (file->state == SALVOR_LOST || !is_there(destination, file->output))
            continue;
        bool is_own = is_own_copy(destination, file);
        TRY(check_interrupt(destination->options));
        if (!is_own && !file->sha256)
            return refuse(destination, file->output);
        own += is_own;
        changed += !is_own;
        example = is_own ? example : file->output;
    }
    bool has_output = is_there(destination, "vol1") || is_there(destination, "carved");
    bool was_extracted = destination->found->files.count && destination->found->files.at[0]->beside_case &&
                         folder_holds_case(destination->folder, destination->found);
    return was_extracted || own > changed || (!changed && !has_output) ? SALVOR_OK
                                                                       : refuse(destination, example);
}

enum salvor_status destination_claim(const struct destination *destination)
{
    char identity[DIGEST_TEXT_SIZE];
    char earlier[DIGEST_TEXT_SIZE] = "";
    identify_case(destination->found, identity);
    const int flags = O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC;
    DESCRIPTOR(claim) = openat(destination->folder, CLAIM_NAME, O_RDONLY | flags);
    bool is_own =
        claim >= 0 && io_read(claim, 0, earlier, sizeof earlier - 1) && strcmp(earlier, identity) == 0;
    io_close(&claim);
    if (is_own)
        return SALVOR_OK;
    if (destination->options->resume)
        TRY(check_unclaimed(destination));
    /* What --force writes into may be anyone's, and must be compared before it is trusted. */
    destination_release(destination);
    if (destination->options->force && !destination->options->created_folder)
        return SALVOR_OK;
    claim = openat(destination->folder, CLAIM_NAME, O_WRONLY | O_CREAT | O_EXCL | flags, 0666);
    if (claim < 0 || !io_write(claim, 0, identity, strlen(identity)))
        return fail_system("cannot write into %s", destination->path);
    return SALVOR_OK;
}

bool destination_is_unfinished(const struct destination *destination)
{
    return is_there(destination, CLAIM_NAME);
}

void destination_release(const struct destination *destination)
{
    unlinkat(destination->folder, CLAIM_NAME, 0);
}

/* Holes of the source become holes of the file. */
static uint64_t room_without_holes(const struct destination *destination, const struct file *file)
{
    uint64_t room = 0;
    EACH (run, &file->runs)
        for (struct range data = {.end = run->offset};
             source_next_data(destination->source, data.end, run->offset + run->length, &data);)
            room += data.end - data.start;
    EACH (literal, &file->literals)
        room += literal->size;
    return MIN(room, file_stored_size(file));
}

static uint64_t room_needed(const struct destination *destination, uint64_t block, bool closely)
{
    uint64_t needed = 0;
    EACH_OF (file, &destination->found->files)
        if (filter_extracts(&destination->options->filter, file) &&
            !(closely && is_there(destination, file->output)))
            needed +=
                round_up(closely ? room_without_holes(destination, file) : file_stored_size(file), block);
    return needed;
}

enum salvor_status destination_check_room(const struct destination *destination, uint64_t spooled)
{
    SCRATCH(scratch);
    struct statvfs disk;
    if (fstatvfs(destination->folder, &disk) != 0 || !disk.f_blocks || !disk.f_frsize ||
        destination->options->force)
        return SALVOR_OK;
    uint64_t available = (uint64_t)(geteuid() ? disk.f_bavail : disk.f_bfree) * disk.f_frsize + spooled;
    if (room_needed(destination, disk.f_frsize, false) <= available)
        return SALVOR_OK;
    uint64_t needed = room_needed(destination, disk.f_frsize, true);
    if (needed <= available)
        return SALVOR_OK;
    return fail(
        SALVOR_ERROR_NO_ROOM,
        "the files need %s, and the disk of %s has %s free. Make room, or choose fewer files with --type or "
        "--state, and go on with --resume; --force writes as many as fit",
        size_in_words(&scratch, needed), destination->path, size_in_words(&scratch, available));
}

enum salvor_status destination_sync(const struct destination *destination, struct write_behind *behind)
{
    progress_begin(destination->options, "syncing", 0);
    if (!write_behind_finish(behind) || (syncfs(destination->folder) != 0 && errno != ENOSYS))
        return fail_system("cannot finish writing %s, so do not trust what is there", destination->path);
    return SALVOR_OK;
}
