#include "recover/apply/undo.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "lib/api/call.h"
#include "lib/base/io.h"
#include "lib/source/device.h"
#include "recover/apply/fingerprint.h"
#include "recover/apply/undo_file.h"

/* Opens the medium for writing, if nothing else is using it. */
static enum salvor_status open_target(const struct source *source, struct direct *target)
{
    if (source->kind == SOURCE_FOLDER)
        return fail(SALVOR_ERROR_INPUT, "%s is a folder, not an image or a device", source->path);
    if (source->container)
        return fail(SALVOR_ERROR_REFUSED,
                    "%s is an image of the kind %s, which is never changed; write a raw image with -o",
                    source->path, source->container->kind->name);
    if (device_is_mounted(&source->identity))
        return fail(SALVOR_ERROR_REFUSED, "%s is mounted; unmount it first", source->path);
    TRY(direct_open(target, source->path, &source->identity,
                    O_RDWR | (source->kind == SOURCE_DEVICE ? O_EXCL : 0)));
    /* udev takes a brief lock on a device whenever it changes, and O_EXCL has settled the matter there. */
    if (source->kind == SOURCE_IMAGE && flock(target->descriptor, LOCK_EX | LOCK_NB) != 0 &&
        errno == EWOULDBLOCK)
        return fail(SALVOR_ERROR_REFUSED, "%s is locked by another program", source->path);
    return SALVOR_OK;
}

static struct ranges left_out_of_fingerprint(struct pool *pool, const struct undo_file *undo)
{
    struct ranges left_out = {0};
    EACH (range, &undo->changes)
        ranges_push(pool, &left_out, range->start, range->end);
    EACH (range, &undo->unread)
        ranges_push(pool, &left_out, range->start, range->end);
    ranges_normalise(&left_out);
    return left_out;
}

/* Writes the old or the new side of every change to the target, and gives it the size of that side. */
static enum salvor_status play(const struct undo_file *undo, bool forward, const struct direct *target,
                               const struct source *source, salvor_options *options)
{
    SCRATCH(scratch);
    uint8_t *bytes = pool_alloc(&scratch, UNDO_LONGEST_CHANGE, 1);
    uint64_t size = forward ? undo->size_after : undo->size_before;
    uint64_t position = undo_first_position(undo);
    if (size != source->size && ftruncate(target->descriptor, (off_t)size) != 0)
        return fail_system("cannot change the size of %s", source->path);
    progress_begin(options, forward ? "repairing" : "restoring", ranges_total(&undo->changes));
    EACH (change, &undo->changes) {
        size_t length = change->end - change->start;
        TRY(check_interrupt(options));
        if (!io_read(undo->descriptor, position + (forward ? length : 0), bytes, length))
            return fail_system("cannot read %s", undo->path);
        if (change->start < size &&
            !direct_write(target, change->start, bytes, MIN(length, size - change->start)))
            return fail_system("cannot write %s at offset %" PRIu64, source->path, change->start);
        position += 2 * length;
        progress_add(options, length);
    }
    return fsync(target->descriptor) == 0 ? SALVOR_OK : fail_system("cannot write %s", source->path);
}

static enum salvor_status add_advice(enum salvor_status status, const char *advice,
                                     const struct undo_file *undo, const struct source *source)
{
    if (status != SALVOR_OK)
        error_advise("%s 'salvor undo %s %s'", advice, undo->path, source->path);
    return status;
}

enum salvor_status apply_in_place(const struct patches *patches, const char *undo_path,
                                  salvor_options *options)
{
    SCRATCH(scratch);
    OUTPUT(output);
    struct source *source = patches->source;
    if (source->kind == SOURCE_DEVICE && patches->size > source->size)
        return fail(SALVOR_ERROR_NO_ROOM,
                    "the repaired volume needs %" PRIu64
                    " bytes more than %s has; write an image with -o instead",
                    patches->size - source->size, source->path);
    DIRECT(target);
    TRY(open_target(source, &target));
    struct undo_file undo = {undo_path, -1, source->size, patches->size};
    undo_list_changes(&scratch, patches, &undo);
    if (access(undo_path, F_OK) == 0 && undo_is_empty(&undo, patches, &target)) {
        notice(options, "there is nothing to repair, so %s stays as it is", undo_path);
        return SALVOR_OK;
    }
    TRY(output_create(&output, undo_path, options->force));
    undo.descriptor = output.descriptor;

    struct ranges left_out = left_out_of_fingerprint(&scratch, &undo);
    TRY(fingerprint_take(&scratch, source, &left_out, options, &undo.fingerprint));
    /* What failed to read just now counted as zeros, as it will when it is left out. */
    undo.unread = source_unread(&scratch, source);
    TRY(undo_write(&undo, patches, &target, options));
    TRY(output_commit(&output));
    return add_advice(play(&undo, true, &target, source, options),
                      "the repair is half done, and can be taken back with", &undo, source);
}

/* Every byte of a change must be as before the repair or as after it, since a repair can stop anywhere. */
static enum salvor_status check_changes(const struct undo_file *undo, struct source *source)
{
    SCRATCH(scratch);
    uint8_t *sides = pool_alloc(&scratch, 3, UNDO_LONGEST_CHANGE);
    uint8_t *actual = sides + 2 * UNDO_LONGEST_CHANGE;
    uint64_t position = undo_first_position(undo);
    EACH (change, &undo->changes) {
        size_t length = change->end - change->start;
        if (!io_read(undo->descriptor, position, sides, 2 * length))
            return fail_system("cannot read %s", undo->path);
        source_read(source, change->start, actual, length);
        TRY(check_interrupt(source->options));
        for (size_t i = 0; i < length; i++)
            if (actual[i] != sides[i] && actual[i] != sides[length + i] &&
                !source_is_unread(source, change->start + i, 1))
                return fail(SALVOR_ERROR_REFUSED,
                            "%s is not the target of this repair, or has been changed since: it differs at "
                            "offset %" PRIu64 "; nothing was changed",
                            source->path, change->start + i);
        position += 2 * length;
    }
    return SALVOR_OK;
}

/* A sector that has become unreadable is no change. */
static enum salvor_status check_rest(const struct undo_file *undo, struct source *source,
                                     salvor_options *options)
{
    SCRATCH(scratch);
    struct ranges left_out = left_out_of_fingerprint(&scratch, undo);
    struct fingerprint *print = NEW(&scratch, struct fingerprint);
    TRY(fingerprint_take(&scratch, source, &left_out, options, print));
    struct ranges unread = source_unread(&scratch, source);
    if (fingerprints_agree(&undo->fingerprint, print, &unread))
        return SALVOR_OK;
    if (options->force) {
        warn_user(options, "%s differs from the target of this repair outside the repaired sectors",
                  source->path);
        return SALVOR_OK;
    }
    if (unread.count && !undo->fingerprint.detailed)
        return fail(
            SALVOR_ERROR_REFUSED,
            "part of %s cannot be read, and an undo file of version 1 cannot then tell whether the rest has "
            "changed; nothing was changed; if it has not been written to, add --force",
            source->path);
    return fail(SALVOR_ERROR_REFUSED,
                "%s is not the target of this repair, or has been changed since, and an undo may damage it; "
                "nothing was changed; --force undoes all the same",
                source->path);
}

static enum salvor_status list_changes(const struct undo_file *undo, const struct source *source,
                                       FILE *stream)
{
    if (undo->changes.count)
        (void)fprintf(stream, "%14s %12s\n", "OFFSET", "BYTES");
    EACH (change, &undo->changes)
        (void)fprintf(stream, "%14" PRIu64 " %12" PRIu64 "\n", change->start, change->end - change->start);
    if (source->size != undo->size_before)
        (void)fprintf(stream, "The image would have %" PRIu64 " bytes again.\n", undo->size_before);
    (void)fprintf(stream, "An undo would restore %" PRIu64 " bytes. Nothing was written.\n",
                  ranges_total(&undo->changes));
    return fflush(stream) != 0 || ferror(stream) ? fail_system("cannot write the list of changes")
                                                 : SALVOR_OK;
}

/* With a stream, it only says there what it would do. */
static enum salvor_status undo_repair(const struct call *call)
{
    SCRATCH(scratch);
    SOURCE(source);
    DESCRIPTOR(file) = open(call->input, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
    DIRECT(target);
    struct undo_file undo = {call->input, file};
    if (file < 0)
        return fail_system("cannot open %s", call->input);
    TRY(undo_read(&scratch, &undo, call->options));
    TRY(source_open_as_before(call->output, undo.size_after, call->options, &source));
    if (!call->stream)
        TRY(open_target(source, &target));
    if (source->size != undo.size_before &&
        (source->size != undo.size_after || source->kind == SOURCE_DEVICE))
        return fail(SALVOR_ERROR_REFUSED,
                    "%s is not the target of this repair: it has %" PRIu64 " bytes, and that had %" PRIu64
                    "; nothing was changed",
                    source->path, source->size, undo.size_after);
    TRY(check_changes(&undo, source));
    TRY(check_rest(&undo, source, call->options));
    if (call->stream)
        return list_changes(&undo, source, call->stream);
    return add_advice(play(&undo, false, &target, source, call->options),
                      "the undo is half done; finish it by repeating", &undo, source);
}

enum salvor_status salvor_undo(const char *undo_path, const char *target, salvor_options *options)
{
    return run_call(undo_repair, (struct call){.options = options, .input = undo_path, .output = target});
}

enum salvor_status salvor_undo_preview(const char *undo_path, const char *target, FILE *stream,
                                       salvor_options *options)
{
    return run_call(
        undo_repair,
        (struct call){.options = options, .input = undo_path, .output = target, .stream = stream});
}
