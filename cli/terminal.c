#include "cli/terminal.h"

#include <limits.h>
#include <locale.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <time.h>
#include <unistd.h>
#include <wchar.h>
#include <wctype.h>

#include "cli/meter.h"

enum {
    LINE_SIZE = 8192,
    ESCAPE_SIZE = sizeof "%FF" - 1,
    USUAL_COLUMNS = 80,
    MESSAGE_HANG = 2,
};

/* Progress and notices may come from the library's threads. */
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static struct meter meter;
static int progress_width; /* of what is on the screen now */
static bool shows_progress;
static bool quiet;

static bool is_harmless(wchar_t character)
{
    bool turns_direction = character == 0x061C || character == 0x200E || character == 0x200F ||
                           (character >= 0x202A && character <= 0x202E) ||
                           (character >= 0x2066 && character <= 0x2069);
    return iswprint((wint_t)character) && !turns_direction;
}

/* Percent-escapes as the library does. The process's locale stays "C", so that results never vary. */
static void escape(char *out, const char *text)
{
    locale_t utf8 = newlocale(LC_CTYPE_MASK, "C.UTF-8", NULL);
    locale_t before = uselocale(utf8);
    for (size_t left = strlen(text), size = 0; left; text += size, left -= size) {
        wchar_t character = 0;
        size = mbrtowc(&character, text, left, &(mbstate_t){0});
        if (size <= left && is_harmless(character)) {
            out = mempcpy(out, text, size);
        } else {
            out += snprintf(out, ESCAPE_SIZE + 1, "%%%02X", (unsigned char)*text);
            size = 1;
        }
    }
    *out = '\0';
    uselocale(before);
    if (utf8)
        freelocale(utf8);
}

/* 0 for what is no terminal. */
static unsigned columns_of(FILE *stream)
{
    struct winsize window = {0};
    if (ioctl(fileno(stream), TIOCGWINSZ, &window) != 0)
        return 0;
    return window.ws_col ? window.ws_col : USUAL_COLUMNS;
}

void write_wrapped(FILE *stream, unsigned hang, const char *text)
{
    unsigned columns = columns_of(stream);
    hang = hang > columns / 2 ? columns / 4 : hang;
    for (unsigned indent = 0; *text;) {
        size_t size = salvor_line_length(text, columns ? columns - indent : UINT_MAX);
        (void)fprintf(stream, "%*s%.*s\n", (int)indent, "", (int)size, text);
        text += size + strspn(text + size, " ");
        indent = *text == '\n' ? 0 : hang;
        text += *text == '\n';
    }
}

static void wipe_progress(void)
{
    if (progress_width)
        (void)fprintf(stderr, "\r%*s\r", progress_width, "");
    (void)fflush(stderr);
    progress_width = 0;
}

static void write_line(FILE *stream, const char *prefix, const char *text)
{
    char line[LINE_SIZE];
    char escaped[ESCAPE_SIZE * LINE_SIZE];
    (void)snprintf(line, sizeof line, "%s%s", prefix, text);
    escape(escaped, line);
    pthread_mutex_lock(&lock);
    wipe_progress();
    /* Where both streams go to one place, the lines keep their order. */
    if (stream == stderr)
        (void)fflush(stdout);
    write_wrapped(stream, MESSAGE_HANG, escaped);
    pthread_mutex_unlock(&lock);
}

void say(const char *format, ...)
{
    char text[LINE_SIZE];
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    if (!quiet)
        write_line(stdout, "", text);
}

void complain_with(const char *format, va_list arguments)
{
    char text[LINE_SIZE];
    (void)vsnprintf(text, sizeof text, format, arguments);
    write_line(stderr, "salvor: ", text);
}

void complain(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    complain_with(format, arguments);
    va_end(arguments);
}

static void show_message(void *context, enum salvor_message_kind kind, const char *line)
{
    const struct request *request = context;
    if (kind == SALVOR_MESSAGE_WARNING)
        write_line(stderr, "salvor: warning: ", line);
    /* The map of old and new numbers is the result of --renumber, and is recorded nowhere else. */
    else if (!quiet || request->given & WITH(RENUMBER))
        write_line(request->command->prints_document ? stderr : stdout, "", line);
}

static void draw_progress(const char *line)
{
    /* A line that wraps could not be wiped. */
    unsigned columns = columns_of(stderr);
    int room = (int)(columns ? columns : USUAL_COLUMNS) - 1;
    int width = (int)strlen(line) > progress_width ? (int)strlen(line) : progress_width;
    progress_width = width < room ? width : room;
    (void)fprintf(stderr, "\r%-*.*s", progress_width, progress_width, line);
    (void)fflush(stderr);
}

static void show_progress(void *context, const char *step, uint64_t done, uint64_t total)
{
    (void)context;
    struct timespec now = {0};
    clock_gettime(CLOCK_MONOTONIC, &now);
    pthread_mutex_lock(&lock);
    if (shows_progress &&
        meter_update(&meter, step, done, total, (double)now.tv_sec + (double)now.tv_nsec / 1e9))
        draw_progress(meter.line);
    pthread_mutex_unlock(&lock);
}

void terminal_end_progress(void)
{
    pthread_mutex_lock(&lock);
    wipe_progress();
    shows_progress = false;
    pthread_mutex_unlock(&lock);
}

static bool wants_colour(void)
{
    const char *no_colour = getenv("NO_COLOR");
    const char *kind = getenv("TERM");
    return isatty(STDOUT_FILENO) && !(no_colour && *no_colour) && !(kind && strcmp(kind, "dumb") == 0);
}

enum salvor_status terminal_attach(const struct request *request)
{
    quiet = request->given & WITH(QUIET);
    shows_progress = !quiet && isatty(STDERR_FILENO);
    if (shows_progress)
        salvor_options_on_progress(request->options, show_progress, NULL);
    salvor_options_on_message(request->options, show_message, (void *)request);
    char width[sizeof "4294967295"];
    (void)snprintf(width, sizeof width, "%u", columns_of(stdout));
    enum salvor_status status = salvor_options_set(request->options, "width", width);
    return status == SALVOR_OK && wants_colour() ? salvor_options_set(request->options, "colour", NULL)
                                                 : status;
}
