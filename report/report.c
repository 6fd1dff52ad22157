/* The public calls: choosing a format, and where the report goes. */
#include "report/report.h"

#include <errno.h>
#include <fcntl.h>

#include "lib/api/call.h"
#include "lib/api/output.h"
#include "lib/base/bytes.h"
#include "lib/base/io.h"

#define FILE_BUFFER_SIZE (256 * KIB)

struct report_format {
    const char *name;
    enum salvor_status (*write)(struct report *report);
};

static const struct report_format formats[] = {
    {"yaml", write_yaml},   {"html", write_html},         {"dfxml", write_dfxml},
    {"csv", write_csv},     {"bodyfile", write_bodyfile}, {"list", write_list},
    {"json", write_json},   {"findings", write_findings}, {"summary", write_summary},
    {"slots", write_slots},
};

static enum salvor_status find_format(const char *name, const struct report_format **result)
{
    SCRATCH(scratch);
    const char *known = "";
    for (size_t i = 0; i < COUNT_OF(formats); i++) {
        *result = &formats[i];
        if (name && strcmp(name, formats[i].name) == 0)
            return SALVOR_OK;
        const char *joint = i + 1 == COUNT_OF(formats) ? " or " : ", ";
        known = pool_format(&scratch, "%s%s%s", known, i ? joint : "", formats[i].name);
    }
    return fail(SALVOR_ERROR_USAGE, "unknown report format '%.100s': use %s", name ? name : "", known);
}

static void stream_unlock(FILE **stream)
{
    funlockfile(*stream);
}

static enum salvor_status write_report(const struct call *call, const struct report_format *format,
                                       FILE *stream)
{
    SCRATCH(scratch);
    flockfile(stream);
    CLOSED_BY(stream_unlock) FILE *locked = stream;
    struct report report = {
        .pool = &scratch,
        .found = call->found,
        .options = call->options,
        .stream = locked,
        .destination = call->output ? call->output : "the report",
    };
    TRY(report_check(&report));
    TRY(format->write(&report));
    call->found->bytes_read += report.bytes_read;
    if (!report.write_error && fflush(stream) != 0)
        report.write_error = errno;
    return report_check(&report);
}

static enum salvor_status report_to_stream(const struct call *call)
{
    const struct report_format *format = NULL;
    TRY(find_format(call->format, &format));
    if (!call->found || !call->stream)
        return fail(SALVOR_ERROR_USAGE, "a report needs a case and a stream");
    return write_report(call, format, call->stream);
}

static void stream_close(FILE **stream)
{
    if (*stream)
        (void)fclose(*stream);
}

/* The stream gets a descriptor of its own, since the output must stay open until it is committed. */
static enum salvor_status report_to_output(const struct call *call, const struct report_format *format,
                                           const struct output *output)
{
    SCRATCH(scratch);
    int descriptor = fcntl(output->descriptor, F_DUPFD_CLOEXEC, 0);
    CLOSED_BY(stream_close) FILE *stream = descriptor < 0 ? NULL : fdopen(descriptor, "w");
    if (!stream) {
        io_close(&descriptor);
        return fail_system("cannot write %s", call->output);
    }
    (void)setvbuf(stream, pool_alloc(&scratch, FILE_BUFFER_SIZE, 1), _IOFBF, FILE_BUFFER_SIZE);
    return write_report(call, format, stream);
}

static enum salvor_status report_to_file(const struct call *call)
{
    const struct report_format *format = NULL;
    TRY(find_format(call->format, &format));
    if (!call->found || !call->output)
        return fail(SALVOR_ERROR_USAGE, "a report needs a case and a path");
    OUTPUT(output);
    TRY(output_check_case(call->output, call->found, call->options, call->options->force));
    TRY(output_create(&output, call->output, call->options->force));
    TRY(report_to_output(call, format, &output));
    TRY(output_commit(&output));
    if (format->write == write_html)
        call->found->page_path = pool_string(&call->found->pool, call->output);
    return SALVOR_OK;
}

enum salvor_status salvor_report(salvor_case *found, const char *format, FILE *stream,
                                 salvor_options *options)
{
    return run_call(report_to_stream,
                    (struct call){.options = options, .found = found, .format = format, .stream = stream});
}

enum salvor_status salvor_report_to_file(salvor_case *found, const char *format, const char *path,
                                         salvor_options *options)
{
    return run_call(report_to_file,
                    (struct call){.options = options, .found = found, .format = format, .output = path});
}
