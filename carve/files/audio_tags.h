/* The tags that players put before and after MP3 and FLAC audio, and the FLAC stream that may follow one. */
#ifndef CARVE_FILES_AUDIO_TAGS_H
#define CARVE_FILES_AUDIO_TAGS_H

#include "carve/files/carver.h"

enum {
    ID3V2_HEADER_SIZE = 10,
    ID3V1_SIZE = 128,
};

/* The whole size of the ID3v2 tag that has this header, or 0 if it is none. */
uint64_t id3v2_size(const uint8_t header[ID3V2_HEADER_SIZE]);
/* Steps over the APE, Lyrics3, appended ID3v2 and ID3v1 tags at the end of the audio. */
uint64_t past_closing_tags(struct view *view, uint64_t position);

/* Measures the FLAC stream at `start`. The lengths in `result` count from the start of the view. */
void flac_measure_at(struct view *view, uint64_t start, struct measure *result);

#endif
