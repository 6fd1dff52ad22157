/* What recorders write into mdat, and how each thing tells its length. */
#include "carve/files/jpeg.h"
#include "carve/films/openings.h"
#include "carve/films/recording.h"
#include "lib/media/jpeg.h"

#define LARGEST_SAMPLE (15 * MIB)
/* No slice is more than so many times as large as all before it, unless it is small anyway. */
#define SLICE_GROWTH 64
#define MODEST_SLICE (2 * MIB)
#define LARGEST_MESSAGE (256 * KIB)
#define LARGEST_FILLER_BOX (256 * MIB)
/* What a question to the decoder counts for. */
#define WORK_OF_SOUND (4 * KIB)

enum {
    /* Of all kinds between two slices: minutes of sound. */
    MOST_ELEMENTS = 1 << 14,
    UNIT_CHECKED_SIZE = 256,
    /* The standard's 6144 bits a channel. */
    AAC_MOST_BYTES = 768,
    AAC_MOST_CHANNELS = 8,
    AAC_SINGLE_CHANNEL = 0,
    AAC_CHANNEL_PAIR = 1,
    AAC_DATA = 4,
    AAC_FILL = 6,
    /* A GoPro writes "GP", a kind, flags, a size and a duration before each sample. */
    GP_KIND = 2,
    GP_SIZE = 4,
    GP_DURATION = 8,
    GP_HEADER_SIZE = 16,
    GP_LARGEST_HEADER = 1024,
    GP_VIDEO = 0,
    GP_FIRST_VIDEO = 3,
    GP_SOUND = 4,
    GP_TELEMETRY = 6,
    GP_KINDS = 16,
};

static void learn_setup(struct recording *recording)
{
    const struct video_setup *known = &recording->profile->setup;
    recording->setup = video_setup_of_sets(known->codec, known->prefix_size, &recording->sets);
    if (!recording->setup.has_sequence)
        recording->setup = *known;
}

void cursor_restore(struct recording *recording, const struct cursor *cursor)
{
    recording->cursor = *cursor;
    for (size_t slot = 0; slot < MOVIE_MOST_TRACKS; slot++)
        recording->movie.tracks[slot].samples.count = cursor->counts[slot];
    struct movie_samples *frames = recording_frames(recording);
    if (frames->count)
        LAST(frames)->size = (uint32_t)(cursor->frame_end - LAST(frames)->offset);
    if (recording->sets.count != cursor->set_bytes) {
        recording->sets.count = cursor->set_bytes;
        learn_setup(recording);
    }
}

static const uint8_t *look(struct recording *recording, uint64_t position, size_t size)
{
    recording->reach = MAX(recording->reach, position + size);
    return course_at(&recording->course, position, size);
}

static void anchor(struct recording *recording, uint64_t position)
{
    struct cursor *cursor = &recording->cursor;
    cursor->anchors++;
    cursor->anchor = position;
    if (position < recording->joint)
        cursor->before_joint = position;
    else
        cursor->after_joint = MIN(cursor->after_joint, position);
}

/* Makes a sample of the bytes from `start` up to the cursor. */
static void add_sample(struct recording *recording, size_t slot, uint64_t start, uint32_t duration)
{
    struct movie_samples *samples = &recording->movie.tracks[slot].samples;
    PUSH(&recording->pool, samples,
         (struct movie_sample){start, (uint32_t)(recording->cursor.position - start), duration, 0, true});
    recording->cursor.counts[slot] = samples->count;
}

static void take_sample(struct recording *recording, size_t slot, uint64_t size, uint32_t duration)
{
    recording->cursor.position += size;
    add_sample(recording, slot, recording->cursor.position - size, duration);
}

/* Within a unit, two zeros are never followed by less than 3. Silence and tables break that rule at once. */
static bool is_escaped(const uint8_t *bytes, size_t size)
{
    while (size && !bytes[size - 1])
        size--;
    for (size_t i = 2; i < size; i++)
        if (bytes[i] < 3 && !bytes[i - 1] && !bytes[i - 2])
            return false;
    return true;
}

struct unit unit_at(struct recording *recording, const struct video_setup *setup, uint64_t position,
                    uint64_t *end)
{
    struct course *course = &recording->course;
    uint64_t body = position + setup->prefix_size;
    uint64_t size = look(recording, position, setup->prefix_size + 2)
                        ? view_be(&course->view, position, setup->prefix_size)
                        : 0;
    *end = body + size;
    if (!size || size > LARGEST_SAMPLE)
        return (struct unit){0};
    uint8_t bytes[UNIT_CHECKED_SIZE];
    size_t checked = MIN(size, sizeof bytes);
    look(recording, body, MIN(size, UNIT_HEAD_SIZE));
    view_copy(course_reach(course, body + checked), body, bytes, checked);
    struct unit unit = video_read_unit(setup, bytes, size);
    /* The next block may be another file's. */
    if (course->grid.block_size)
        checked = MIN(checked, round_up(body, course->grid.block_size) - body);
    if ((unit.role == UNIT_SLICE && !is_escaped(bytes, checked)) ||
        (unit.role == UNIT_PREFIX && size > LARGEST_MESSAGE))
        unit.role = UNIT_INVALID;
    return unit;
}

/* The sets before the first picture are the recording's. A later one must agree, or it is another film's. */
static bool take_set(struct recording *recording, const struct unit *unit, uint64_t position, uint64_t end)
{
    uint64_t body = position + recording->setup.prefix_size;
    const uint8_t *bytes = look(recording, body, end - body);
    if (!bytes)
        return false;
    if (recording->cursor.counts[SLOT_VIDEO])
        return unit->role != UNIT_SEQUENCE_SET || !recording->sets.count ||
               video_is_same_sequence(&recording->setup, bytes, end - body);
    if (recording->sets.count > LARGEST_MESSAGE ||
        !video_learn(&(struct video_setup){recording->setup.codec}, bytes, end - body))
        return false;
    if (!recording->sets.count || !memmem(recording->sets.at, recording->sets.count, bytes, end - body))
        video_add_set(&recording->pool, &recording->sets, bytes, end - body);
    recording->cursor.set_bytes = recording->sets.count;
    learn_setup(recording);
    return true;
}

static bool is_expected(const struct recording *recording, const struct unit *slice, bool is_key)
{
    const struct cursor *cursor = &recording->cursor;
    if (cursor->expects == EXPECT_ANY)
        return slice->opens_picture;
    if (cursor->expects == EXPECT_ENTRY)
        return slice->opens_picture && (is_key || (slice->is_intra && !cursor->counts[SLOT_VIDEO]));
    bool is_due = !slice->is_reset || !cursor->key_distance || cursor->since_key == cursor->key_distance;
    return video_follows(&recording->setup, &cursor->clock, slice) &&
           (is_due || cursor->expects == EXPECT_SUCCESSOR);
}

static void open_frame(struct recording *recording, uint64_t start, bool is_key)
{
    struct cursor *cursor = &recording->cursor;
    is_key |= !cursor->counts[SLOT_VIDEO];
    add_sample(recording, SLOT_VIDEO, start, 0);
    LAST(recording_frames(recording))->is_key = is_key;
    cursor->frame_end = cursor->position;
    cursor->key_distance = is_key ? cursor->since_key : cursor->key_distance;
    cursor->since_key = is_key ? 1 : cursor->since_key + 1;
    cursor->expects = EXPECT_SUCCESSOR;
}

/* Whether what starts at `start` and ends at `end` can be joined to the last frame. */
static bool adjoins_frame(struct recording *recording, uint64_t start, uint64_t end)
{
    struct movie_samples *frames = recording_frames(recording);
    return frames->count && start == recording->cursor.frame_end && end - LAST(frames)->offset <= INT32_MAX;
}

static void lengthen_frame(struct recording *recording, uint64_t end)
{
    struct movie_sample *frame = LAST(recording_frames(recording));
    recording->cursor.position = recording->cursor.frame_end = end;
    frame->size = (uint32_t)(end - frame->offset);
}

static bool take_slice(struct recording *recording, const struct unit *slice, uint64_t start, uint64_t end,
                       bool is_announced)
{
    struct cursor *cursor = &recording->cursor;
    uint64_t size = end - cursor->position;
    bool is_key = slice->is_entry || (is_announced && slice->is_intra);
    bool continues =
        adjoins_frame(recording, start, end) && video_continues(&recording->setup, &cursor->clock, slice);
    if ((!continues && !is_expected(recording, slice, is_key)) ||
        (cursor->largest_slice && !slice->is_intra &&
         size > MAX(MODEST_SLICE, SLICE_GROWTH * (uint64_t)cursor->largest_slice)))
        return false;
    anchor(recording, cursor->position + recording->setup.prefix_size);
    cursor->largest_slice = MAX(cursor->largest_slice, (uint32_t)size);
    cursor->position = end;
    cursor->clock.is_running &= continues || cursor->expects < EXPECT_ENTRY;
    video_tick(&recording->setup, &cursor->clock, slice);
    if (continues)
        lengthen_frame(recording, end);
    else
        open_frame(recording, start, is_key);
    return true;
}

/* The units before a slice say little for themselves, so they stand or fall with it. */
static bool read_units(struct recording *recording)
{
    struct cursor before = recording->cursor;
    struct cursor *cursor = &recording->cursor;
    bool is_announced = false;
    for (int i = 0; i < MOST_ELEMENTS && cursor->position - before.position <= LARGEST_SAMPLE; i++) {
        uint64_t end = 0;
        struct unit unit = unit_at(recording, &recording->setup, cursor->position, &end);
        if (unit.role == UNIT_SLICE && take_slice(recording, &unit, before.position, end, is_announced))
            return true;
        if (unit.role != UNIT_PREFIX &&
            !(unit_is_parameter_set(&unit) && take_set(recording, &unit, cursor->position, end)))
            break;
        is_announced |= unit.is_entry;
        anchor(recording, cursor->position + recording->setup.prefix_size);
        cursor->position = end;
    }
    cursor_restore(recording, &before);
    return false;
}

static bool read_suffix(struct recording *recording)
{
    uint64_t start = recording->cursor.position;
    uint64_t end = 0;
    if (recording->setup.codec == CODEC_JPEG || start != recording->cursor.frame_end ||
        unit_at(recording, &recording->setup, start, &end).role != UNIT_SUFFIX ||
        !adjoins_frame(recording, start, end))
        return false;
    anchor(recording, start + recording->setup.prefix_size);
    lengthen_frame(recording, end);
    return true;
}

/* A JPEG has no length. Outside the runs that metadata proves, only decoding shows that its blocks are its
 * own. */
static bool read_jpeg(struct recording *recording)
{
    struct cursor *cursor = &recording->cursor;
    uint64_t start = cursor->position;
    const uint8_t *bytes = look(recording, start, 3);
    if (!bytes || !OPENS(bytes, "\xFF\xD8\xFF"))
        return false;
    struct view *view = course_reach(&recording->course, start + LARGEST_SAMPLE);
    struct jpeg_picture picture =
        jpeg_walk(view, start, start + cursor->largest_slice >= recording->course.proved);
    recording->reach = MAX(recording->reach, MIN(picture.fault, start + LARGEST_SAMPLE) + 1);
    struct jpeg_segment segment = {.end = start + 2};
    struct jpeg_frame frame = {0};
    while (picture.complete && jpeg_segment_read(view, segment.end, &segment) &&
           !jpeg_is_frame_marker(segment.marker))
        continue;
    if (!picture.complete || picture.end - start > LARGEST_SAMPLE ||
        !jpeg_frame_read(view, &segment, &frame) ||
        (cursor->jpeg_width && (frame.width != cursor->jpeg_width || frame.height != cursor->jpeg_height)))
        return false;
    cursor->jpeg_width = frame.width;
    cursor->jpeg_height = frame.height;
    cursor->largest_slice = MAX(cursor->largest_slice, (uint32_t)(picture.end - start));
    anchor(recording, start);
    if (start < recording->joint && recording->joint < picture.end) {
        anchor(recording, recording->joint - 1);
        anchor(recording, recording->joint);
    }
    anchor(recording, picture.end - 1);
    cursor->position = picture.end;
    open_frame(recording, start, true);
    return true;
}

/* The decoder takes frames with any channels. Their first element shows how many they have. */
static bool may_open_sound(const struct track_form *form, uint8_t first_byte)
{
    unsigned channels = aac_channels(&form->configuration);
    unsigned element = first_byte >> 5;
    return form->codec == CODEC_AAC && (!channels || element == AAC_DATA || element == AAC_FILL ||
                                        element == (channels == 2 ? AAC_CHANNEL_PAIR : AAC_SINGLE_CHANNEL));
}

bool read_sound(struct recording *recording)
{
    const struct track_form *form = &recording->profile->forms[SLOT_SOUND];
    uint64_t start = recording->cursor.position;
    const uint8_t *bytes = recording->sound_decoder ? look(recording, start, 4) : NULL;
    if (!bytes || !may_open_sound(form, bytes[0]) || is_zero(bytes, 3))
        return false;
    /* Twice the limit, since not every encoder keeps to it. */
    unsigned channels = aac_channels(&form->configuration);
    size_t most =
        2 * (size_t)AAC_MOST_BYTES * (channels == 1 || channels == 2 ? channels : AAC_MOST_CHANNELS);
    most = MIN(most, course_reach(&recording->course, start + most)->size - start);
    recording->course.work += WORK_OF_SOUND;
    bytes = look(recording, start, most);
    size_t size = bytes ? decoder_measure_sound(recording->sound_decoder, bytes, most) : 0;
    if (!size)
        return false;
    anchor(recording, start);
    take_sample(recording, SLOT_SOUND, size, recording->profile->durations[SLOT_SOUND]);
    return true;
}

static bool is_gopro_header(const uint8_t *bytes)
{
    return OPENS(bytes, "GP") && bytes[GP_KIND] < GP_KINDS && !bytes[GP_SIZE] && load_be32(bytes + GP_SIZE);
}

/* The header of the first frame is longer, and holds the parameter sets in fields of its own. */
static void read_gopro_sets(struct recording *recording)
{
    struct cursor *cursor = &recording->cursor;
    for (uint64_t limit = cursor->position + GP_LARGEST_HEADER; cursor->position < limit;) {
        uint64_t end = 0;
        struct unit unit = unit_at(recording, &recording->setup, cursor->position, &end);
        if (unit.role == UNIT_PREFIX || unit.role == UNIT_SLICE)
            return;
        bool is_set = unit_is_parameter_set(&unit) && take_set(recording, &unit, cursor->position, end);
        cursor->position = is_set ? end : cursor->position + 1;
    }
}

static bool read_gopro(struct recording *recording)
{
    struct cursor *cursor = &recording->cursor;
    const uint8_t *bytes = look(recording, cursor->position, GP_HEADER_SIZE + 1);
    bool is_preamble =
        bytes && OPENS(bytes, "GPRO") && load_le32(bytes + 4) - GP_HEADER_SIZE < LARGEST_MESSAGE;
    if (!is_preamble && (!bytes || !is_gopro_header(bytes) || recording->setup.codec == CODEC_JPEG))
        return false;
    uint8_t kind = bytes[GP_KIND];
    uint32_t size = load_be32(bytes + GP_SIZE);
    uint32_t duration = load_be32(bytes + GP_DURATION);
    anchor(recording, cursor->position + 1);
    cursor->position += is_preamble ? load_le32(bytes + 4) : GP_HEADER_SIZE;
    if (is_preamble)
        return true;
    if (kind == GP_SOUND && may_open_sound(&recording->profile->forms[SLOT_SOUND], bytes[GP_HEADER_SIZE])) {
        take_sample(recording, SLOT_SOUND, size, AAC_FRAME_DURATION);
    } else if (kind == GP_TELEMETRY) {
        take_sample(recording, SLOT_TELEMETRY, size, duration);
    } else if (kind == GP_FIRST_VIDEO) {
        cursor->stated_duration = duration;
        read_gopro_sets(recording);
    } else if (kind != GP_VIDEO) {
        cursor->unassigned += size;
        cursor->position += size;
    }
    return true;
}

static bool is_passed_box(const uint8_t *bytes)
{
    return bytes[4] >= 'f' && bytes[4] <= 'w' &&
           is_listed("ftyp mdat free skip wide uuid moov ", bytes + 4, 4);
}

/* The length of mdat may be missing, stale or a mere reservation, so it counts for nothing. */
static bool read_box(struct recording *recording)
{
    struct cursor *cursor = &recording->cursor;
    const uint8_t *bytes = look(recording, cursor->position, 8);
    if (!bytes || !is_passed_box(bytes))
        return false;
    bool is_media = OPENS(bytes + 4, "mdat");
    uint64_t size = !is_media ? load_be32(bytes) : load_be32(bytes) == 1 ? 16 : 8;
    /* Behind a frame, these end the recording or open another. */
    bool is_frontal = is_media || OPENS(bytes + 4, "ftyp") || OPENS(bytes + 4, "moov");
    if (size < 8 || size > LARGEST_FILLER_BOX || (cursor->position && OPENS(bytes + 4, "ftyp")))
        return false;
    anchor(recording, cursor->position + 4);
    if (is_frontal && cursor->counts[SLOT_VIDEO])
        return false;
    cursor->position += size;
    return true;
}

/* The slot of the track of data whose sample opens with these bytes, or 0. */
static size_t recognise_data(const struct profile *profile, const uint8_t *bytes)
{
    for (size_t slot = SLOT_FIRST_DATA; slot < MOVIE_MOST_TRACKS && profile->forms[slot].description.count;
         slot++)
        if (signature_measure(&profile->signatures[slot], bytes))
            return slot;
    return 0;
}

static bool read_data(struct recording *recording)
{
    const struct profile *profile = recording->profile;
    const uint8_t *bytes = look(recording, recording->cursor.position, SIGNATURE_SIZE);
    size_t slot = bytes ? recognise_data(profile, bytes) : 0;
    if (!slot)
        return false;
    anchor(recording, recording->cursor.position);
    take_sample(recording, slot, signature_measure(&profile->signatures[slot], bytes),
                profile->durations[slot]);
    return true;
}

bool read_to_slice(struct recording *recording, bool with_sound)
{
    for (int i = 0; i < MOST_ELEMENTS; i++) {
        if (recording->setup.codec == CODEC_JPEG ? read_jpeg(recording) : read_units(recording))
            return true;
        if (!read_suffix(recording) && !read_gopro(recording) && !read_box(recording) &&
            !read_data(recording) && !(with_sound && read_sound(recording)))
            break;
    }
    return false;
}

void read_stretch(struct recording *recording, uint64_t length)
{
    const struct track_form *sound = &recording->profile->forms[SLOT_SOUND];
    struct cursor *cursor = &recording->cursor;
    uint64_t end = cursor->position + length;
    /* Whatever else is there, such as a time code, stands before the first sound. */
    bool is_first = !cursor->counts[SLOT_VIDEO];
    if (sound->codec == CODEC_PCM && length >= sound->frame_size && length <= LARGEST_SAMPLE &&
        cursor->expects != EXPECT_ANY && (is_first || cursor->expects != EXPECT_ENTRY)) {
        uint64_t odd = length % sound->frame_size;
        cursor->misfits += odd && !is_first;
        cursor->position += is_first ? odd : 0;
        take_sample(recording, SLOT_SOUND, length - odd, (uint32_t)(length / sound->frame_size));
        length = odd;
    }
    cursor->unassigned += length;
    cursor->position = end;
}

static bool may_open_element(const struct recording *recording, const uint8_t *bytes)
{
    const struct video_setup *setup = &recording->setup;
    if (setup->codec == CODEC_JPEG
            ? OPENS(bytes, "\xFF\xD8\xFF")
            : (setup->prefix_size < 4 || (!bytes[0] && load_be32(bytes))) &&
                  bytes[setup->prefix_size] < 0x80 && load_be16(bytes + setup->prefix_size))
        return true;
    return is_gopro_header(bytes) || is_passed_box(bytes) || recognise_data(recording->profile, bytes);
}

uint64_t find_element(struct recording *recording, uint64_t from, uint64_t to)
{
    while (from < to && course_at(&recording->course, from, SIGNATURE_SIZE)) {
        size_t size = 0;
        const uint8_t *bytes = view_some(&recording->course.view, from, &size);
        size = MIN(size - SIGNATURE_SIZE + 1, to - from);
        for (size_t i = 0; i < size; i++) {
            i += openings_skip(recording->profile, &recording->setup, bytes + i, size - i);
            if (i < size && may_open_element(recording, bytes + i))
                return from + i;
        }
        from += size;
    }
    return NOWHERE;
}
