#include "report/summary/tally.h"

#include "lib/base/text.h"

const struct vocabulary grade_names = VOCABULARY("good", "unchecked", "damaged", "gone");

static const struct vocabulary photo_extensions =
    VOCABULARY("jpg", "jpeg", "mpo", "png", "gif", "webp", "bmp", "tif", "tiff", "heic", "heif", "hif",
               "avif", "dng", "cr2", "cr3", "nef", "arw", "orf", "rw2", "raf", "pef", "srw");
static const struct vocabulary film_extensions =
    VOCABULARY("mp4", "m4v", "mov", "3gp", "lrv", "insv", "avi", "mkv", "webm", "mts", "m2ts", "mpg", "mpeg",
               "vob", "mxf", "wmv");

bool has_checked_content(const salvor_case *found)
{
    return found->depth == SCAN_DEEP || (found->depth == SCAN_NORMAL && found->method != METHOD_CHECK);
}

bool is_incomplete(const struct file *file)
{
    return file->state == SALVOR_PARTIAL || file->state == SALVOR_LOST;
}

enum grade grade_of(const salvor_case *found, const struct file *file)
{
    if (file->state == SALVOR_LOST)
        return GRADE_GONE;
    if (file->content == SALVOR_WHOLE)
        return GRADE_GOOD;
    if (file->content == SALVOR_BROKEN || file->state == SALVOR_PARTIAL)
        return GRADE_DAMAGED;
    /* A format without checks, such as plain text, can get no better word than its metadata's. */
    return file->state == SALVOR_INTACT && has_checked_content(found) ? GRADE_GOOD : GRADE_UNCHECKED;
}

static bool starts_with(const char *text, const char *start)
{
    return strncmp(text, start, strlen(start)) == 0;
}

enum genre genre_of(const struct file *file)
{
    bool has_type = file->type && strcmp(file->type, "application/octet-stream") != 0;
    if (has_type && starts_with(file->type, "image/"))
        return GENRE_PHOTO;
    if (has_type && starts_with(file->type, "video/"))
        return GENRE_FILM;
    /* Junk in a photo's place may look like any type. A Mac keeps attributes under "._" and the same name. */
    if ((has_type && !is_incomplete(file)) || starts_with(file->name, "._"))
        return GENRE_OTHER;
    const char *extension = text_extension(file->name);
    if (vocabulary_find(&photo_extensions, extension) >= 0)
        return GENRE_PHOTO;
    return vocabulary_find(&film_extensions, extension) >= 0 ? GENRE_FILM : GENRE_OTHER;
}

struct tally tally_of(const salvor_case *found)
{
    struct tally tally = {.volumes = found->volumes.count - 1};
    EACH_OF (file, &found->files) {
        enum grade grade = grade_of(found, file);
        enum genre genre = genre_of(file);
        tally.of_state[file->state]++;
        tally.of_content[file->content]++;
        tally.of_origin[file->origin]++;
        if (file->mended_from) {
            tally.mended++;
            tally.mended_extracted += file->sha256 != NULL;
            continue;
        }
        tally.files++;
        tally.of_grade[grade]++;
        tally.of_genre[genre][grade]++;
        tally.harmed_of_origin[file->origin] += grade == GRADE_DAMAGED || grade == GRADE_GONE;
        tally.shots_of_origin[file->origin] += genre != GENRE_OTHER;
        tally.live_broken += file->origin == SALVOR_LIVE && file->content == SALVOR_BROKEN;
        tally.extracted += file->sha256 != NULL;
    }
    EACH_OF (volume, &found->volumes)
        tally.lost_folders += volume_lost_folders(volume);
    EACH_OF (finding, &found->findings)
        tally.damage += finding_kinds[finding->code].severity == SEVERITY_DAMAGE;
    return tally;
}

size_t count_genre(const struct tally *tally, enum genre genre)
{
    size_t count = 0;
    for (enum grade grade = 0; grade < GRADE_COUNT; grade++)
        count += tally->of_genre[genre][grade];
    return count;
}

size_t count_harmed(const struct tally *tally)
{
    return tally->of_grade[GRADE_DAMAGED] + tally->of_grade[GRADE_GONE];
}
