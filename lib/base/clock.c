#include "lib/base/clock.h"

#include <ctype.h>
#include <pthread.h>
#include <stdlib.h>
#include <strings.h>
#include <sys/stat.h>
#include <time.h>

#include "lib/base/bytes.h"

#define HOUR INT64_C(3600)
#define DAY (24 * HOUR)
#define DOS_FIRST_TIME INT64_C(315532800) /* 1980-01-01 */
#define DOS_LAST_TIME INT64_C(4354819198) /* 2107-12-31 */

enum {
    DOS_FIRST_YEAR = 1980,
    MOST_ZONE_RULES = 1024
};

/* Reads "+2", "-0530", "+05:30" and the same after "UTC" or "GMT". */
static bool parse_offset(const char *text, int64_t *east)
{
    if (strncasecmp(text, "UTC", 3) == 0 || strncasecmp(text, "GMT", 3) == 0)
        text += 3;
    *east = 0;
    if (!*text || strcasecmp(text, "Z") == 0)
        return true;
    if ((*text != '+' && *text != '-') || !isdigit((unsigned char)text[1]))
        return false;
    char *end = NULL;
    long hours = strtol(text + 1, &end, 10);
    long minutes = 0;
    if (end - text > 3) {
        minutes = hours % 100;
        hours /= 100;
    } else if (*end == ':' && isdigit((unsigned char)end[1])) {
        minutes = strtol(end + 1, &end, 10);
    }
    if (*end || hours > 14 || minutes > 59)
        return false;
    *east = (*text == '-' ? -1 : 1) * (hours * HOUR + minutes * 60);
    return true;
}

static int64_t local_offset(int64_t time)
{
    time_t when = (time_t)time;
    struct tm parts;
    return localtime_r(&when, &parts) ? parts.tm_gmtoff : 0;
}

/* Lists the changes of the process's zone over the years that FAT can store. */
static size_t sample_local_zone(struct zone_rule *rules)
{
    size_t count = 0;
    tzset();
    rules[count++] = (struct zone_rule){NO_TIME, local_offset(DOS_FIRST_TIME)};
    for (int64_t week = DOS_FIRST_TIME; week < DOS_LAST_TIME && count < MOST_ZONE_RULES; week += 7 * DAY) {
        int64_t before = week;
        int64_t after = week + 7 * DAY;
        int64_t east = local_offset(after);
        if (east == rules[count - 1].east)
            continue;
        while (after - before > 1) {
            int64_t middle = before + (after - before) / 2;
            *(local_offset(middle) == east ? &after : &before) = middle;
        }
        rules[count++] = (struct zone_rule){after + east, east};
    }
    return count;
}

/* The C library converts only in the zone that TZ names, so TZ is borrowed once and put back. */
static void load_named_zone(struct pool *pool, struct zone *zone, const char *name)
{
    static pthread_mutex_t environment = PTHREAD_MUTEX_INITIALIZER;
    RESERVE(pool, &zone->rules, MOST_ZONE_RULES);
    const char *own = getenv("TZ");
    own = own ? pool_string(pool, own) : NULL;
    pthread_mutex_lock(&environment);
    if (name)
        setenv("TZ", name, 1);
    zone->rules.count = sample_local_zone(zone->rules.at);
    if (name && own)
        setenv("TZ", own, 1);
    else if (name)
        unsetenv("TZ");
    tzset();
    pthread_mutex_unlock(&environment);
}

enum salvor_status zone_open(struct pool *pool, struct zone *zone, const char *name)
{
    *zone = (struct zone){0};
    int64_t east = 0;
    if (*name && parse_offset(name, &east)) {
        PUSH(pool, &zone->rules, (struct zone_rule){NO_TIME, east});
        return SALVOR_OK;
    }
    bool local = strcasecmp(name, "local") == 0;
    const char *folder = getenv("TZDIR");
    struct stat info;
    if (!local &&
        (stat(pool_format(pool, "%s/%s", folder ? folder : "/usr/share/zoneinfo", name), &info) != 0 ||
         !S_ISREG(info.st_mode)))
        return fail(SALVOR_ERROR_USAGE,
                    "unknown time zone '%s'; use UTC, local, an offset such as +02:00, or a name such as "
                    "Europe/Berlin",
                    name);
    load_named_zone(pool, zone, local ? NULL : name);
    return SALVOR_OK;
}

int64_t zone_to_utc(const struct zone *zone, int64_t wall_clock)
{
    if (wall_clock == NO_TIME)
        return NO_TIME;
    int64_t east = 0;
    EACH (rule, &zone->rules) {
        if (rule->from > wall_clock)
            break;
        east = rule->east;
    }
    return wall_clock - east;
}

int64_t zone_keep_day(const struct zone *zone, int64_t midnight)
{
    return MAX(midnight, zone_to_utc(zone, midnight));
}

int64_t time_from_parts(int year, int month, int day, int hour, int minute, int second)
{
    static const int days_before[] = {0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334, 365};
    if (year < 1 || year > 9999 || month < 1 || month > 12 || hour < 0 || hour > 23 || minute < 0 ||
        minute > 59 || second < 0 || second > 59)
        return NO_TIME;
    bool leap = year % 4 == 0 && (year % 100 != 0 || year % 400 == 0);
    if (day < 1 || day > days_before[month] - days_before[month - 1] + (leap && month == 2))
        return NO_TIME;
    enum {
        DAYS_BEFORE_1970 = 719162
    };
    int64_t past = year - 1;
    int64_t days = past * 365 + past / 4 - past / 100 + past / 400 - DAYS_BEFORE_1970;
    days += days_before[month - 1] + (leap && month > 2) + day - 1;
    return days * DAY + hour * HOUR + (int64_t)minute * 60 + second;
}

int64_t time_from_dos(uint32_t stamp)
{
    return time_from_parts(DOS_FIRST_YEAR + (int)(stamp >> 25), (int)(stamp >> 21 & 15),
                           (int)(stamp >> 16 & 31), (int)(stamp >> 11 & 31), (int)(stamp >> 5 & 63),
                           (int)(stamp & 31) * 2);
}

uint32_t time_to_dos(int64_t time)
{
    time_t when = (time_t)MIN(MAX(time, DOS_FIRST_TIME), DOS_LAST_TIME);
    struct tm parts;
    gmtime_r(&when, &parts);
    uint32_t date =
        (uint32_t)((parts.tm_year + 1900 - DOS_FIRST_YEAR) << 9 | (parts.tm_mon + 1) << 5 | parts.tm_mday);
    return date << 16 | (uint32_t)(parts.tm_hour << 11 | parts.tm_min << 5 | parts.tm_sec / 2);
}

const char *time_format(int64_t time, char out[TIME_TEXT_SIZE])
{
    time_t when = (time_t)time;
    struct tm parts;
    if (time == NO_TIME || !gmtime_r(&when, &parts) || parts.tm_year < -900 || parts.tm_year > 8099 ||
        !strftime(out, TIME_TEXT_SIZE, "%Y-%m-%dT%H:%M:%SZ", &parts))
        out[0] = '\0';
    return out;
}

int64_t clock_seconds(void)
{
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return time.tv_sec;
}
