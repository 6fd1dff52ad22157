#include "lib/case/grades.h"

#include "lib/base/text.h"

const struct vocabulary grade_names = VOCABULARY("good", "unchecked", "damaged", "gone");
const struct vocabulary genre_names = VOCABULARY("photos", "films", "others");

static const struct vocabulary photo_extensions = VOCABULARY(
    "jpg", "jpeg", "mpo", "png", "gif", "webp", "bmp", "tif", "tiff", "heic", "heif", "hif", "avif", "dng",
    "cr2", "cr3", "nef", "arw", "orf", "rw2", "raf", "pef", "srw", "rwl", "crw", "x3f", "jxl", "psd");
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

static enum grade grade_after(bool content_checked, const struct file *file)
{
    if (file->state == SALVOR_LOST)
        return GRADE_GONE;
    if (file->content == SALVOR_WHOLE)
        return GRADE_GOOD;
    if (file->content == SALVOR_BROKEN || file->state == SALVOR_PARTIAL)
        return GRADE_DAMAGED;
    /* A format without checks, such as plain text, can get no better word than its metadata's. */
    return file->state == SALVOR_INTACT && content_checked ? GRADE_GOOD : GRADE_UNCHECKED;
}

enum grade grade_of(const salvor_case *found, const struct file *file)
{
    return grade_after(has_checked_content(found), file);
}

enum grade file_grade(const struct file *file)
{
    return grade_after(file->volume->content_checked, file);
}

static bool starts_with(const char *text, const char *start)
{
    return strncmp(text, start, strlen(start)) == 0;
}

enum genre genre_of_type(const char *type)
{
    if (type && starts_with(type, "image/"))
        return GENRE_PHOTO;
    return type && (starts_with(type, "video/") || strcmp(type, "application/mxf") == 0) ? GENRE_FILM
                                                                                         : GENRE_OTHER;
}

enum genre genre_of(const struct file *file)
{
    enum genre genre = genre_of_type(file->type);
    if (genre != GENRE_OTHER)
        return genre;
    bool has_type = file->type && strcmp(file->type, "application/octet-stream") != 0;
    /* Junk in a photo's place may look like any type. A Mac keeps attributes under "._" and the same name. */
    if ((has_type && !is_incomplete(file)) || starts_with(file->name, "._"))
        return GENRE_OTHER;
    const char *extension = text_extension(file->name);
    if (vocabulary_find(&photo_extensions, extension) >= 0)
        return GENRE_PHOTO;
    return vocabulary_find(&film_extensions, extension) >= 0 ? GENRE_FILM : GENRE_OTHER;
}
