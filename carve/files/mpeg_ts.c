/* MPEG transport streams: packets of 188 bytes, to which camcorders add four of time stamp in front. */
#include "carve/files/mpeg_clock.h"
#include "carve/files/trail.h"

enum {
    SYNC = 0x47,
    PACKET_SIZE = 188,
    STAMP_SIZE = 4,
    /* Flags in the fourth byte, and in the adaptation field. */
    HAS_ADAPTATION = 0x20,
    HAS_PAYLOAD = 0x10,
    DISCONTINUITY = 0x80,
    HAS_CLOCK = 0x10,
    /* In the second byte. */
    STARTS_UNIT = 0x40,
    /* In the header of the unit that holds a frame. */
    PES_STREAM = 3,
    PES_REST_SIZE = 8,
    PES_VIDEO = 0xE0,
    FIRST_MEDIA_PID = 0x20,
    NULL_PID = 0x1FFF,
    /* So many packets must carry the count that the one before them calls for. */
    LEAST_IN_SEQUENCE = 4,
    SEAM_REACH = 16 * PACKET_SIZE,
    /* Stamps count 27 million to the second. Packets come at least ten times as often. */
    STAMP_WRAP = 1 << 30,
    LONGEST_STAMP_STEP = 2700000 * 2,
};

/* Within so many bytes, every stream has a packet that would show a wrong joint. */
#define LONGEST_SILENCE (512 * KIB)

struct walker {
    uint8_t counters[NULL_PID + 1]; /* the last count of each PID with HAS_PAYLOAD set; 0 before its first */
    uint64_t in_sequence;
    uint64_t clock;
    unsigned clock_pid;
    uint64_t seam; /* the last table on a sector boundary, where another file could have begun */
    bool could_end;
    bool has_lapses;    /* packets are missing somewhere */
    bool has_no_stamps; /* or none that mean anything */
    uint8_t stamp[STAMP_SIZE];
    uint32_t stamp_step;
    uint64_t at;

    /* Only for a search. */
    unsigned video_pid; /* 0 before the first frame */
    uint64_t first_frame;
    struct range frame; /* the packets of the frame in hand */
    uint64_t borne_out; /* the clock or a decoder has passed the joints before here */
    bool has_sound_joint;
    bool has_unjudged_joint;
};

static const struct file_type ts_type = {"ts", "video/MP2T"};
static const struct file_type stamped_type = {"mts", "video/MP2T"};

static bool is_packet(const uint8_t *packet)
{
    return packet[0] == SYNC && packet[3] & (HAS_ADAPTATION | HAS_PAYLOAD) &&
           (!(packet[3] & HAS_ADAPTATION) || packet[4] <= PACKET_SIZE - 5);
}

static bool are_packets(const uint8_t *first, size_t stride)
{
    return is_packet(first) && is_packet(first + stride) && is_packet(first + 2 * stride);
}

static const struct file_type *recognise(const uint8_t *head)
{
    if (are_packets(head, PACKET_SIZE))
        return &ts_type;
    return are_packets(head + STAMP_SIZE, STAMP_SIZE + PACKET_SIZE) ? &stamped_type : NULL;
}

static bool opens_file(const uint8_t *head)
{
    const struct file_type *type = recognise(head);
    return type &&
           (load_be16(head + (type == &stamped_type ? STAMP_SIZE : 0) + 1) & NULL_PID) < FIRST_MEDIA_PID;
}

static unsigned pid_of(const uint8_t *packet)
{
    return load_be16(packet + 1) & NULL_PID;
}

static uint32_t stamp_step(const uint8_t *before, const uint8_t *after)
{
    return (load_be32(after) - load_be32(before)) % STAMP_WRAP;
}

/* Some programs make the stamps up, with steps that are huge and all but equal. */
static bool is_in_step(uint32_t step, uint32_t last_step)
{
    return step <= LONGEST_STAMP_STEP || (step + 1 >= last_step && step <= last_step + 1);
}

/* Where the two packets at the border are of different streams, only stamps can be compared. */
static bool flows_at(const uint8_t *sectors, size_t first, size_t lead)
{
    size_t stride = lead + PACKET_SIZE;
    bool is_stamped = lead > 0;
    uint32_t last_step = 0;
    for (size_t at = first; at + stride + lead + STAMP_SIZE + 1 <= 2 * SECTOR; at += stride) {
        const uint8_t *packet = sectors + at + lead;
        const uint8_t *next = packet + stride;
        bool counts = pid_of(packet) == pid_of(next) && pid_of(packet) != NULL_PID && next[3] & HAS_PAYLOAD;
        if (!is_packet(packet) || !is_packet(next) || (counts && (next[3] & 15) != (packet[3] + 1) % 16))
            return false;
        uint32_t step = stamp_step(packet - lead, next - lead);
        bool in_step = lead && (at == first || is_in_step(step, last_step));
        last_step = step;
        if (at + lead < SECTOR && at + stride + lead >= SECTOR && !(is_stamped ? in_step : counts))
            return false;
        is_stamped &= in_step;
    }
    return true;
}

static bool flows_on(const uint8_t *sectors)
{
    for (size_t first = 0; first < STAMP_SIZE + PACKET_SIZE; first++)
        if (flows_at(sectors, first, 0) || flows_at(sectors, first, STAMP_SIZE))
            return true;
    return false;
}

/* False if the program's clock jumps without warning. */
static bool follow_clock(struct walker *walker, const uint8_t *packet)
{
    if (!(packet[3] & HAS_ADAPTATION) || packet[4] < 7 || !(packet[5] & HAS_CLOCK) ||
        (walker->clock != NOWHERE && pid_of(packet) != walker->clock_pid))
        return true;
    uint64_t clock = load_be64(packet + 6) >> 31;
    bool follows = packet[5] & DISCONTINUITY || mpeg_clock_follows(walker->clock, clock);
    walker->clock = clock;
    walker->clock_pid = pid_of(packet);
    return follows;
}

/* False if packets of this PID are missing, which a broadcast's recording may well have to bear. */
static bool follow_count(struct walker *walker, const uint8_t *packet)
{
    uint8_t *counter = &walker->counters[pid_of(packet)];
    if (!(packet[3] & HAS_PAYLOAD) || pid_of(packet) == NULL_PID)
        return true;
    bool known = *counter;
    bool follows = known && (packet[3] & 15) == (*counter + 1) % 16;
    walker->in_sequence += follows;
    *counter = packet[3] & (HAS_PAYLOAD | 15);
    return follows || !known;
}

/* The last packet of a frame is stuffed to size, and so is a table. A full packet has a sequel. */
static bool could_be_last(const uint8_t *packet)
{
    return (packet[3] & HAS_ADAPTATION && !(packet[4] && packet[5] & HAS_CLOCK && packet[4] < 8)) ||
           pid_of(packet) == NULL_PID || load_be16(packet + PACKET_SIZE - 2) == 0xFFFF;
}

/* False at a packet that cannot be the stream's next. A search forgives no lapse, and no pause of the clock.
 */
static bool follow_packet(struct walker *walker, struct view *view, const uint8_t *packet, size_t lead)
{
    uint64_t at = walker->at;
    uint64_t clock = walker->clock;
    uint8_t stamp[STAMP_SIZE] = {0};
    if (at % SECTOR == 0 && pid_of(packet) < FIRST_MEDIA_PID && walker->could_end)
        walker->seam = at;
    bool near_seam = walker->seam && at - walker->seam < SEAM_REACH;
    bool in_time = follow_clock(walker, packet);
    bool in_turn = in_time && follow_count(walker, packet);
    view_copy(view, at, stamp, lead);
    uint32_t step = stamp_step(walker->stamp, stamp);
    bool is_stamped = lead && (at <= lead + PACKET_SIZE || is_in_step(step, walker->stamp_step));
    walker->has_no_stamps |= !is_stamped && at < SEAM_REACH;
    bool in_step = (clock == NOWHERE || walker->clock - clock <= MPEG_TICKS_A_SECOND / 2) &&
                   (is_stamped || walker->has_no_stamps);
    if (!in_time || (!in_turn && near_seam) || (view->trail && !(in_turn && in_step))) {
        walker->could_end = near_seam;
        walker->at = near_seam ? walker->seam : at;
        return false;
    }
    memcpy(walker->stamp, stamp, lead);
    walker->stamp_step = step;
    walker->borne_out = walker->clock != clock ? MAX(walker->borne_out, at) : walker->borne_out;
    walker->has_lapses |= !in_turn;
    walker->could_end = could_be_last(packet);
    return true;
}

static size_t payload_of(const uint8_t *packet)
{
    return packet[3] & HAS_PAYLOAD ? 4 + (packet[3] & HAS_ADAPTATION ? 1U + packet[4] : 0) : PACKET_SIZE;
}

static bool starts_frame(const struct walker *walker, const uint8_t *packet)
{
    size_t at = payload_of(packet);
    return packet[1] & STARTS_UNIT && at + PES_REST_SIZE < PACKET_SIZE && OPENS(packet + at, "\0\0\1") &&
           (walker->video_pid ? pid_of(packet) == walker->video_pid
                              : (packet[at + PES_STREAM] & 0xF0) == PES_VIDEO);
}

/* The video that these packets carry. */
static struct buffer unpack(struct pool *pool, const struct walker *walker, struct view *view,
                            struct range packets, size_t lead)
{
    struct buffer video = {0};
    uint8_t packet[PACKET_SIZE];
    for (uint64_t at = packets.start; at < packets.end && view_copy(view, at + lead, packet, sizeof packet);
         at += lead + PACKET_SIZE) {
        if (!is_packet(packet) || pid_of(packet) != walker->video_pid)
            continue;
        size_t start = payload_of(packet);
        start += starts_frame(walker, packet) ? PES_REST_SIZE + 1U + packet[start + PES_REST_SIZE] : 0;
        if (start < PACKET_SIZE)
            buffer_append(pool, &video, packet + start, PACKET_SIZE - start);
    }
    return video;
}

/* One foreign block in 48 has its packets in step and the right count, so a frame with a joint is decoded. */
static bool close_frame(struct walker *walker, struct view *view, size_t lead)
{
    SCRATCH(scratch);
    struct range packets = walker->frame;
    if (!packets.end || !trail_has_joint(view, packets.start, packets.end - 1))
        return true;
    enum ruling ruling = RULING_NONE;
    if (view->trail->judge && packets.end - packets.start <= LARGEST_JUDGED_FRAME) {
        struct range first = {walker->first_frame, walker->first_frame + OPENING_SIZE};
        struct buffer opening = unpack(&scratch, walker, view, first, lead);
        struct buffer frame = unpack(&scratch, walker, view, packets, lead);
        ruling = view->trail->judge(view->trail->judge_context, &opening, &frame);
    }
    walker->borne_out = ruling == RULING_SOUND ? MAX(walker->borne_out, packets.end) : walker->borne_out;
    walker->has_sound_joint |= ruling == RULING_SOUND;
    walker->has_unjudged_joint |= ruling == RULING_NONE;
    return ruling != RULING_FOREIGN;
}

/* False if the packet ends a frame that holds foreign bytes. */
static bool follow_frame(struct walker *walker, struct view *view, const uint8_t *packet, uint64_t at,
                         size_t lead)
{
    if (starts_frame(walker, packet)) {
        if (!close_frame(walker, view, lead))
            return false;
        walker->first_frame = walker->video_pid ? walker->first_frame : at;
        walker->video_pid = pid_of(packet);
        walker->frame.start = at;
    }
    if (walker->video_pid && pid_of(packet) == walker->video_pid && packet[3] & HAS_PAYLOAD)
        walker->frame.end = at + lead + PACKET_SIZE;
    return true;
}

static void break_at_frame(const struct walker *walker, const struct view *view, struct measure *result)
{
    result->fault = walker->frame.end;
    result->anchor = walker->frame.start;
    result->joints_decode = walker->has_sound_joint;
    result->proved = walker->frame.start - MIN(walker->frame.start, LONGEST_SILENCE);
    measure_broken(view, result, walker->frame.start, walker->frame.start);
}

static void measure(struct view *view, bool thorough, struct measure *result)
{
    (void)thorough;
    size_t lead = result->type == &stamped_type ? STAMP_SIZE : 0;
    size_t stride = lead + PACKET_SIZE;
    struct walker walker = {.clock = NOWHERE};
    trail_resume(view, &ts_type, &walker, sizeof walker);
    bool has_start = (view_be(view, lead + 1, 2) & NULL_PID) < FIRST_MEDIA_PID;
    uint8_t packet[PACKET_SIZE];
    for (; view_copy(view, walker.at + lead, packet, sizeof packet) && is_packet(packet);
         walker.at += stride) {
        unsigned pid = pid_of(packet);
        if (view->trail && walker.at % view->trail->block_size + 2 * stride >= view->trail->block_size)
            trail_save(view, &ts_type, round_up(walker.at + 1, view->trail->block_size), &walker,
                       sizeof walker);
        /* One byte of noise in 256 is a sync byte, so a PID that is new needs a packet after it. */
        if ((!walker.counters[pid] && pid != NULL_PID && walker.at + stride < view->size &&
             view_be(view, walker.at + stride + lead, 1) != SYNC) ||
            !follow_packet(&walker, view, packet, lead))
            break;
        if (view->trail && !follow_frame(&walker, view, packet, walker.at, lead)) {
            break_at_frame(&walker, view, result);
            return;
        }
    }
    uint64_t at = walker.at;
    result->fault = at + stride;
    result->anchor = at - MIN(at, (uint64_t)SEAM_REACH);
    result->proved = at - MIN(at, LONGEST_SILENCE);
    if (walker.in_sequence < LEAST_IN_SEQUENCE && (at != view->size || !has_start))
        return;
    bool cut = at + stride > view->size && view_be(view, at + lead, 1) == SYNC;
    bool whole = at == view->size || (has_start && walker.could_end && !cut);
    /* Any blank block would serve to finish a last packet. */
    whole &= at < stride || !trail_has_joint(view, at - stride, at - 1);
    /* A stream has no end mark. One that stops where a block does may as well go on in another. */
    uint64_t block_size = view->trail ? view->trail->block_size : SECTOR;
    bool is_padded = at % SECTOR && view_skip(view, at, round_up(at, SECTOR), 0) == round_up(at, SECTOR);
    uint64_t least_in_block = view_be(view, at + lead, 1) == SYNC ? SEAM_REACH : 2 * stride;
    bool surely_ends = view->trail ? is_padded || (at % SECTOR == 0 && at % block_size > least_in_block)
                                   : is_padded || at == view->size;
    bool may_end = whole && view->trail && at % SECTOR == 0;
    if ((may_end || (whole && surely_ends)) && walker.frame.end <= at && !close_frame(&walker, view, lead)) {
        /* Where the bytes run out, the frame may only lack its end. */
        if (surely_ends) {
            break_at_frame(&walker, view, result);
            return;
        }
        may_end = false;
    }
    result->may_end = may_end;
    result->joints_decode = walker.has_sound_joint && !walker.has_unjudged_joint &&
                            !trail_has_joint(view, MIN(walker.borne_out, at) - 1, at - 1);
    result->vouched = has_start && surely_ends && !walker.has_lapses;
    (whole && (surely_ends || !view->trail) ? measure_whole : measure_broken)(view, result, at,
                                                                              at - MIN(at, PACKET_SIZE - 1));
}

const struct carver mpeg_ts_carver = {
    .family = "mpeg-ts",
    .extensions = "m2ts ",
    .cues = CUES({BYTE_IS(0, SYNC)}, {BYTE_IS(STAMP_SIZE, SYNC)}),
    .repeats = true,
    .searchable = true,
    .overlooks_joints = true,
    .recognise = recognise,
    .opens_file = opens_file,
    .flows_on = flows_on,
    .measure = measure,
};
