#include "lib/media/movie.h"
#include "tests/support/expect.h"

TestSuite(movie, .timeout = TIMEOUT);

/* Writes an index for frames of 1 MiB that lie `distance` apart, and reads it again. */
static void expect_round_trip(uint64_t distance, const char *table)
{
    struct movie movie = {.track_count = 1};
    struct movie_track *track = &movie.tracks[0];
    track->form = form_of_video(&bench, CODEC_JPEG, 640, 480, (struct buffer){0});
    track->form.timescale = 90000;
    track->form.skip = 3000;
    for (int32_t i = 0; i < 6; i++)
        PUSH(&bench, &track->samples,
             (struct movie_sample){48 + (uint64_t)i * distance, MIB, 3000, i % 3 * 3000, i % 4 == 0});
    struct buffer head = movie_write(&bench, &movie);
    cr_assert_not_null(memmem(head.at, head.count, table, 4));
    EXPECT_NUMBER(load_be64(head.at + head.count - 8), 16 + 5 * distance + MIB);

    struct view view = view_of_memory(head.at, head.count);
    struct movie read;
    cr_assert(movie_read(&bench, &view, MOVIE_MOST_SAMPLES, &read));
    EXPECT_NUMBER(read.tracks[0].form.codec, CODEC_JPEG);
    EXPECT_NUMBER(read.tracks[0].form.skip, 3000);
    EXPECT_NUMBER(read.tracks[0].samples.count, 6);
    for (size_t i = 0; i < 6; i++) {
        const struct movie_sample *sample = &read.tracks[0].samples.at[i];
        EXPECT_NUMBER(sample->offset, head.count + i * distance);
        EXPECT_NUMBER(sample->size, MIB);
        EXPECT_NUMBER(sample->shift, i % 3 * 3000);
        EXPECT_NUMBER(sample->is_key, i % 4 == 0);
    }
}

Test(movie, an_index_leads_to_the_samples_behind_it)
{
    expect_round_trip(MIB, "stco");
    expect_round_trip(2 * MIB, "stco");
}

Test(movie, offsets_take_64_bits_above_4_gib)
{
    expect_round_trip(GIB, "co64");
    /* Only the index itself takes this one over the limit. */
    expect_round_trip((4 * GIB - MIB - 100) / 5, "co64");
}
