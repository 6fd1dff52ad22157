/*
 * AVI and transport streams have no index to lead to their pieces, so the search follows them like photos.
 * Their carvers cannot look into a frame of H.264 or H.265. The referee does that for them.
 */
#ifndef CARVE_ASSEMBLE_FILM_REFEREE_H
#define CARVE_ASSEMBLE_FILM_REFEREE_H

#include "carve/assemble/subject.h"
#include "carve/files/trail.h"
#include "carve/films/decoder.h"

struct referee {
    struct decoder decoder;
    /* A search walks over its last frames again and again. */
    struct {
        uint32_t checksum;
        size_t size;
        enum ruling ruling;
    } recent[16];
    size_t count;
    bool has_passed;
    bool has_refused;
};

#define REFEREE(name) CLOSED_BY(referee_close) struct referee name = {0}
void referee_close(struct referee *referee);
/* Has the walks along this trail ask the referee. */
void referee_attend(struct referee *referee, struct trail *trail, const struct board *board);

/*
 * A stream can slide into its twin's piece with every counter in step, and without a joint of its own. So
 * where one reading goes on, all others are in doubt until the next search has put that frame to the referee.
 */
void streams_note_rivals(const struct subjects *subjects, struct board *board);

#endif
