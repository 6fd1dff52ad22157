#include "recover/apply/apply.h"

#include <unistd.h>

#include "lib/api/output.h"
#include "lib/base/io.h"
#include "lib/base/text.h"
#include "lib/base/write_behind.h"

#define BLOCK_SIZE MIB
/* What the kernel copies at a time. A slow card still delivers this within a second, for Ctrl-C. */
#define STRIDE (4 * MIB)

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
    struct write_behind behind;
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
            write_behind_add(&imaging->behind, imaging->output->descriptor, (struct range){done, end});
            progress_add(imaging->options, end - done);
            done = end;
        }
    }
    return SALVOR_OK;
}

static void imaging_close(struct imaging *imaging)
{
    write_behind_close(&imaging->behind);
}

enum salvor_status apply_to_image(struct patches *patches, const char *path, salvor_options *options)
{
    SCRATCH(scratch);
    OUTPUT(output);
    TRY(output_create(&output, path, options->force));
    if (ftruncate(output.descriptor, (off_t)patches->size) != 0)
        return fail_system("cannot make %s %" PRIu64 " bytes long", path, patches->size);
    CLOSED_BY(imaging_close)
    struct imaging imaging = {patches_applied(patches), options, &output, pool_alloc(&scratch, BLOCK_SIZE, 1),
                              WRITE_BEHIND_INITIALIZER};
    TRY(copy_source(&imaging));
    /* An error is reported only once, so the final sync would not find it. */
    if (!write_behind_finish(&imaging.behind))
        return fail_system("cannot write %s", path);
    return output_commit(&output);
}
