/* AVI and WAV files whose lengths were never filled in, or no longer fit. */
#ifndef CARVE_FILMS_RIFF_H
#define CARVE_FILMS_RIFF_H

#include "carve/films/course.h"

enum {
    RIFF_SIZE_AT = 4,
    RIFF_CHUNK_BODY = 8,
    RIFF_LIST_BODY = 12,
};

/* Both add a copy to mended/ if the file needs one. The course starts with the broken file's runs. */
void mend_avi(salvor_case *found, struct file *broken, struct course *course);
void mend_wav(salvor_case *found, struct file *broken, struct course *course);

#endif
