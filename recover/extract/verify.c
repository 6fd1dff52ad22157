/* Holds the files of an output folder against the digests that their extraction recorded. */
#include <errno.h>
#include <fcntl.h>

#include "lib/api/call.h"
#include "lib/base/io.h"
#include "lib/base/parallel.h"
#include "lib/base/text.h"
#include "lib/case/filter.h"
#include "recover/extract/record.h"

struct probe {
    const struct file *file;
    const char *path;
    bool required; /* it is known to have been written to this folder */
    enum likeness likeness;
    int cause; /* errno, if it could not be read */
};

struct verification {
    salvor_options *options;
    int top;
    VEC(struct probe) probes;
};

/* A stored path is input, like the rest of a case. */
static bool stays_inside(const char *path)
{
    SCRATCH(scratch);
    return !strstr(pool_format(&scratch, "/%s/", path), "/../");
}

/*
 * A case has the digests of all its extractions, wherever they went. Its own folder answers only for those
 * that went there. A case that has been moved in, or lies elsewhere, cannot tell, and so asks for all.
 */
static void list_probes(struct pool *pool, struct verification *verification, const salvor_case *found)
{
    bool knows_folder = false;
    EACH_OF (file, &found->files)
        knows_folder |= file->beside_case != NULL;
    knows_folder = knows_folder && folder_holds_case(verification->top, found);
    EACH_OF (file, &found->files) {
        if (!file->sha256 || !filter_selects(&verification->options->filter, file))
            continue;
        bool went_here = knows_folder && file->beside_case && stays_inside(file->beside_case);
        PUSH(pool, &verification->probes,
             (struct probe){file, went_here ? file->beside_case : file->output,
                            !knows_folder || file->beside_case});
    }
}

static enum salvor_status run_probe(void *context, size_t index, unsigned worker)
{
    (void)worker;
    struct verification *verification = context;
    struct probe *probe = &verification->probes.at[index];
    probe->likeness = compare_copy(verification->top, probe->path, probe->file, verification->options);
    probe->cause = errno;
    return check_interrupt(verification->options);
}

static bool counts(const struct probe *probe)
{
    return probe->required || probe->likeness != COPY_MISSING;
}

static bool write_failure(FILE *stream, const struct probe *probe)
{
    static const char *const words[] = {
        [COPY_DIFFERS] = "differs", [COPY_MISSING] = "missing", [COPY_UNREADABLE] = "unreadable"};
    char reason[128];
    bool has_cause = probe->likeness == COPY_UNREADABLE;
    return fprintf(stream, "%-10s  %s%s%s\n", words[probe->likeness], probe->path, has_cause ? "\t" : "",
                   has_cause ? strerror_r(probe->cause, reason, sizeof reason) : "") >= 0;
}

static enum salvor_status tell_results(const struct call *call, const struct verification *verification)
{
    EACH (probe, &verification->probes) {
        *call->total += counts(probe);
        *call->failed += counts(probe) && probe->likeness != COPY_SAME;
    }
    size_t due = 0;
    EACH_OF (file, &call->found->files)
        due += filter_extracts(&call->options->filter, file);
    if (!*call->total && (due || !filter_is_empty(&call->options->filter)))
        return fail(SALVOR_ERROR_INPUT, "there is nothing to verify: %s has been extracted to %s",
                    filter_is_empty(&call->options->filter) ? "no file of the case"
                                                            : "no file that matches the filters",
                    call->input);
    if (due > *call->total)
        notice(call->options,
               "The case lists %zu more file%s that no finished run has extracted to this folder.",
               due - *call->total, plural(due - *call->total));
    EACH (probe, &verification->probes)
        if (call->stream && counts(probe) && probe->likeness != COPY_SAME &&
            !write_failure(call->stream, probe))
            return fail_system("cannot write the list of files");
    return SALVOR_OK;
}

static enum salvor_status verify(const struct call *call)
{
    SCRATCH(scratch);
    DESCRIPTOR(top) = open(call->input, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (top < 0)
        return fail_system("cannot open the folder %s", call->input);
    struct verification verification = {call->options, top};
    list_probes(&scratch, &verification, call->found);
    uint64_t size = 0;
    EACH (probe, &verification.probes)
        size += file_stored_size(probe->file);
    progress_begin(call->options, "verifying", size);
    TRY(parallel_for(call->options, verification.probes.count, run_probe, &verification));
    return tell_results(call, &verification);
}

enum salvor_status salvor_verify(salvor_case *found, const char *folder, FILE *stream,
                                 salvor_options *options, size_t *failed, size_t *total)
{
    *failed = *total = 0;
    return run_call(verify, (struct call){.options = options,
                                          .found = found,
                                          .input = folder,
                                          .stream = stream,
                                          .failed = failed,
                                          .total = total});
}
