#include "recover/apply/apply.h"

#include <errno.h>
#include <fcntl.h>
#include <unistd.h>

#include "lib/api/output.h"
#include "lib/base/io.h"
#include "lib/base/text.h"

#define BLOCK_SIZE MIB
/* What the kernel copies at a time. A slow card still delivers this within a second, for Ctrl-C. */
#define STRIDE (4 * MIB)
/* How far the copy may run ahead of the disk, so that no wait for it, the last included, is long. */
#define WRITE_AHEAD (64 * MIB)

enum salvor_status apply_to_text(const struct patches *patches, const struct words *losses, FILE *stream)
{
    uint64_t total = 0;
    size_t lines = 0;
    if (patches->list.count)
        (void)fprintf(stream, "%14s %12s  %s\n", "OFFSET", "BYTES", "CHANGE");
    for (size_t i = 0; i < patches->list.count; lines++) {
        struct patch line = patches->list.at[i++];
        for (; i < patches->list.count && patches->list.at[i].offset == line.offset + line.length &&
               patches->list.at[i].what == line.what;
             i++)
            line.length += patches->list.at[i].length;
        (void)fprintf(stream, "%14" PRIu64 " %12" PRIu64 "  %s %s\n", line.offset, line.length,
                      line.bytes             ? "write"
                      : line.from == NOWHERE ? "fill a gap in"
                                             : "copy",
                      line.what);
        total += line.length;
    }
    EACH_OF (loss, losses)
        (void)fprintf(stream, "It would %s.\n", loss);
    if (patches->fresh || patches->size != patches->source->size)
        (void)fprintf(stream, "The image would have %" PRIu64 " bytes.\n", patches->size);
    if (lines)
        (void)fprintf(stream,
                      "A rebuild would change %" PRIu64 " bytes in %zu place%s. Nothing was written.\n",
                      total, lines, plural(lines));
    else
        (void)fprintf(stream, "A rebuild would change no bytes. Nothing was written.\n");
    if (fflush(stream) != 0 || ferror(stream))
        return fail_system("cannot write the list of changes");
    return SALVOR_OK;
}

struct imaging {
    struct source *repaired;
    salvor_options *options;
    const struct output *output;
    uint8_t *block;
    uint64_t flushed; /* the image is on the disk up to here */
};

/* Whichever side fails in the kernel's copy, the plain way finds out and deals with it. */
static enum salvor_status copy_stride(const struct imaging *imaging, uint64_t start, uint64_t end)
{
    int image = imaging->output->descriptor;
    while ((start = reader_send(imaging->repaired->reader, (struct range){start, end}, image)) < end) {
        size_t size = MIN(round_down(start, BLOCK_SIZE) + BLOCK_SIZE, end) - start;
        source_read(imaging->repaired, start, imaging->block, size);
        TRY(check_interrupt(imaging->options));
        if (!is_zero(imaging->block, size) && !io_write(image, start, imaging->block, size))
            return fail_system("cannot write %s", imaging->output->path);
        start += size;
    }
    return check_interrupt(imaging->options);
}

/* Starts the write-out of what was just copied, and waits for what was copied a while ago. */
static enum salvor_status pace(struct imaging *imaging, uint64_t start, uint64_t end)
{
    int image = imaging->output->descriptor;
    (void)sync_file_range(image, (off_t)start, (off_t)(end - start), SYNC_FILE_RANGE_WRITE);
    if (end - imaging->flushed < 2 * WRITE_AHEAD)
        return SALVOR_OK;
    /* An error is reported only once, so it must not be left for the final sync to find. */
    if (sync_file_range(image, (off_t)imaging->flushed, (off_t)(end - WRITE_AHEAD - imaging->flushed),
                        SYNC_FILE_RANGE_WAIT_BEFORE) != 0 &&
        (errno == EIO || errno == ENOSPC))
        return fail_system("cannot write %s", imaging->output->path);
    imaging->flushed = end - WRITE_AHEAD;
    return SALVOR_OK;
}

static enum salvor_status copy_source(struct imaging *imaging)
{
    uint64_t done = 0;
    struct range data;
    progress_begin(imaging->options, "copying", imaging->repaired->size);
    while (source_next_data(imaging->repaired, done, imaging->repaired->size, &data)) {
        progress_add(imaging->options, data.start - done);
        for (done = data.start; done < data.end;) {
            uint64_t end = MIN(data.end, round_down(done, STRIDE) + STRIDE);
            TRY(copy_stride(imaging, done, end));
            TRY(pace(imaging, done, end));
            progress_add(imaging->options, end - done);
            done = end;
        }
    }
    return SALVOR_OK;
}

enum salvor_status apply_to_image(struct patches *patches, const char *path, salvor_options *options)
{
    SCRATCH(scratch);
    OUTPUT(output);
    TRY(output_create(&output, path, options->force));
    if (ftruncate(output.descriptor, (off_t)patches->size) != 0)
        return fail_system("cannot make %s %" PRIu64 " bytes long", path, patches->size);
    struct imaging imaging = {patches_applied(patches), options, &output,
                              pool_alloc(&scratch, BLOCK_SIZE, 1)};
    TRY(copy_source(&imaging));
    return output_commit(&output);
}
