#include "cli/meter.h"

#include <stdio.h>
#include <string.h>

#define SECONDS_BETWEEN_LINES 0.2

struct words {
    char text[32];
};

static struct words amount(double bytes)
{
    static const char *const units[] = {"B", "KiB", "MiB", "GiB", "TiB", "PiB"};
    size_t unit = 0;
    for (; bytes >= 1024 && unit + 1 < sizeof units / sizeof *units; unit++)
        bytes /= 1024;
    struct words words;
    (void)snprintf(words.text, sizeof words.text, "%.*f %s", unit > 0, bytes, units[unit]);
    return words;
}

static struct words time_left(double seconds)
{
    struct words words = {"days"};
    if (seconds >= 100 * 3600)
        return words;
    unsigned whole = (unsigned)seconds;
    whole += whole < seconds;
    if (whole >= 3600)
        (void)snprintf(words.text, sizeof words.text, "%u:%02u:%02u", whole / 3600, whole / 60 % 60,
                       whole % 60);
    else
        (void)snprintf(words.text, sizeof words.text, "%u:%02u", whole / 60, whole % 60);
    return words;
}

static void write_line(struct meter *meter, uint64_t total, double now)
{
    double done = (double)meter->done;
    char extent[64];
    char pace[80] = "";
    if (total)
        (void)snprintf(extent, sizeof extent, "%u%% of %s", (unsigned)(100 * done / (double)total),
                       amount((double)total).text);
    else
        (void)snprintf(extent, sizeof extent, "%s", amount(done).text);
    if (now > meter->started && meter->done > meter->base) {
        double rate = (double)(meter->done - meter->base) / (now - meter->started);
        if (total)
            (void)snprintf(pace, sizeof pace, ", %s/s, %s left", amount(rate).text,
                           time_left(((double)total - done) / rate).text);
        else
            (void)snprintf(pace, sizeof pace, ", %s/s", amount(rate).text);
    }
    (void)snprintf(meter->line, sizeof meter->line, "%.40s: %.40s%.70s", meter->step, extent, pace);
}

bool meter_update(struct meter *meter, const char *step, uint64_t done, uint64_t total, double now)
{
    bool is_new = strncmp(step, meter->step, sizeof meter->step - 1) != 0 || done < meter->done;
    if (is_new) {
        *meter = (struct meter){0};
        (void)snprintf(meter->step, sizeof meter->step, "%s", step);
    }
    /* The rate counts from the first advance: in a resumed step, that is all that an earlier run did. */
    if (!meter->has_base) {
        meter->has_base = done > 0;
        meter->base = done;
        meter->started = now;
    }
    meter->done = done;
    if (!is_new && now - meter->shown < SECONDS_BETWEEN_LINES)
        return false;
    meter->shown = now;
    write_line(meter, total, now);
    return true;
}
