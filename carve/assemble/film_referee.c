#include "carve/assemble/film_referee.h"

#include <zlib.h>

#include "carve/films/slices.h"

void referee_close(struct referee *referee)
{
    decoder_close(&referee->decoder);
}

static enum ruling rule(void *context, const struct buffer *opening, struct buffer *frame)
{
    struct referee *referee = context;
    uint32_t checksum = (uint32_t)crc32_z(0, frame->at, frame->count);
    for (size_t i = 0; i < MIN(referee->count, COUNT_OF(referee->recent)); i++)
        if (referee->recent[i].checksum == checksum && referee->recent[i].size == frame->count)
            return referee->recent[i].ruling;
    enum playback result = slices_check_stream(&referee->decoder, opening, frame);
    referee->has_passed |= result == PLAYBACK_CLEAN;
    referee->has_refused |= result == PLAYBACK_FAULTY;
    size_t slot = referee->count++ % COUNT_OF(referee->recent);
    referee->recent[slot].checksum = checksum;
    referee->recent[slot].size = frame->count;
    return referee->recent[slot].ruling = result == PLAYBACK_CLEAN    ? RULING_SOUND
                                          : result == PLAYBACK_FAULTY ? RULING_FOREIGN
                                                                      : RULING_NONE;
}

void referee_attend(struct referee *referee, struct trail *trail, const struct board *board)
{
    trail->judge = rule;
    trail->judge_context = referee;
    trail->rival_joints = &board->rival_joints;
}

void streams_note_rivals(const struct subjects *subjects, struct board *board)
{
    SCRATCH(scratch);
    struct ranges fresh = {0};
    EACH_OF (subject, subjects)
        for (size_t i = 1; subject->carver->repeats && i < subject->best.runs.count; i++) {
            uint64_t offset = subject->best.runs.at[i].offset;
            if (!ranges_contain(&board->rival_joints, offset))
                ranges_add(&scratch, &fresh, offset, offset + 1);
        }
    EACH (joint, &fresh)
        ranges_add(&board->pool, &board->rival_joints, joint->start, joint->end);
    EACH_OF (subject, subjects) {
        subject->has_rival = false;
        EACH (run, &subject->best.runs)
            subject->has_rival |= subject->carver->repeats &&
                                  ranges_overlap(&fresh, run->offset + 1, run->offset + run->length);
        subject->best.measure.vouched &= !subject->has_rival;
    }
}
