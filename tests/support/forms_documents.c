/* Documents, archives and sidecars. */
#include <zlib.h>

#include "tests/support/forms.h"

#define NO_SECTOR UINT32_MAX
#define CHAIN_END (UINT32_MAX - 1)
#define TABLE_SECTOR (UINT32_MAX - 2)

enum {
    PAYLOAD_SIZE = 9000,
    LINES = 150,
};

struct stream_entry {
    const char *name;
    uint8_t kind;
    uint32_t right;
    uint32_t child;
    uint32_t first;
    size_t size;
};

static struct buffer payload(void)
{
    struct buffer bytes = {0};
    put_noise(&bytes, PAYLOAD_SIZE, 1);
    return bytes;
}

static void put_entry(struct buffer *file, struct stream_entry entry)
{
    size_t start = file->count;
    for (const char *letter = entry.name; *letter; letter++)
        put_le(file, (uint8_t)*letter, 2);
    put_le(put_from(file, start + 64), 2 * strlen(entry.name) + 2, 2);
    put_le(file, entry.kind, 2);
    put_le(file, NO_SECTOR, 4);
    put_le(file, entry.right, 4);
    put_le(file, entry.child, 4);
    put_le(put_from(file, start + 108), TAKEN_ON_WINDOWS, 8);
    put_le(file, entry.first, 4);
    put_le(file, entry.size, 8);
}

/* The table is sector 0, the directory sector 1, and the stream follows. */
struct buffer build_compound(const char *name, struct buffer stream, size_t sector_size)
{
    struct buffer file = {0};
    PUT(&file, "\xD0\xCF\x11\xE0\xA1\xB1\x1A\xE1");
    put_le(put_from(&file, 26), sector_size == SECTOR ? 3 : 4, 2);
    PUT(&file, "\xFE\xFF");
    put_le(&file, sector_size == SECTOR ? 9 : 12, 2);
    put_le(&file, 6, 2);
    const uint32_t words[] = {1, 1, 0, 4096, CHAIN_END, 0, CHAIN_END, 0, 0};
    put_from(&file, 44);
    for (size_t i = 0; file.count < SECTOR; i++)
        put_le(&file, i < COUNT_OF(words) ? words[i] : NO_SECTOR, 4);
    size_t last = 1 + divide_up(stream.count, sector_size);
    put_le(put_from(&file, sector_size), TABLE_SECTOR, 4);
    for (size_t i = 1; i < sector_size / 4; i++)
        put_le(&file, i == 1 || i == last ? CHAIN_END : i < last ? i + 1 : NO_SECTOR, 4);
    put_entry(&file, (struct stream_entry){"Root Entry", 5, NO_SECTOR, 1, CHAIN_END});
    put_entry(&file, (struct stream_entry){name, 2, 2, NO_SECTOR, 2, stream.count});
    put_entry(&file, (struct stream_entry){"ObjectPool", 1, NO_SECTOR, 3});
    put_entry(&file, (struct stream_entry){"Workbook", 2, NO_SECTOR, NO_SECTOR, CHAIN_END});
    put_all(put_from(&file, 3 * sector_size), stream);
    put_from(&file, round_up(file.count, sector_size));
    return file;
}

struct buffer build_doc(void)
{
    return build_compound("WordDocument", payload(), SECTOR);
}

struct buffer build_xls(void)
{
    return build_compound("Workbook", payload(), SECTOR);
}

struct buffer build_ppt(void)
{
    struct buffer stream = {0};
    put_noise(&stream, 16000, 2);
    return build_compound("PowerPoint Document", stream, 4 * KIB);
}

static uint64_t crc_of(struct buffer bytes)
{
    return crc32(0, bytes.at, (uInt)bytes.count);
}

/* One member that is copied as it is, and has no name. */
struct buffer build_7z(void)
{
    struct buffer last = {0};
    PUT(&last, "\1\4\6\0\1\11\xA3\x28\0\7\13\1\0\1\1\0\14\xA3\x28\0\0\5\1\0\0");
    struct buffer pointer = {0};
    put_le(&pointer, PAYLOAD_SIZE, 8);
    put_le(&pointer, last.count, 8);
    put_le(&pointer, crc_of(last), 4);
    struct buffer file = {0};
    PUT(&file, "7z\xBC\xAF\x27\x1C\0\4");
    put_le(&file, crc_of(pointer), 4);
    put_all(&file, pointer);
    put_all(&file, payload());
    put_all(&file, last);
    return file;
}

/* Writes a header behind its CRC, and empties it. */
static void put_header(struct buffer *file, struct buffer *header, size_t crc_size)
{
    put_le(file, crc_of(*header), crc_size);
    put_all(file, *header);
    header->count = 0;
}

struct buffer build_rar4(void)
{
    struct buffer file = {0};
    struct buffer header = {0};
    PUT(&file, "Rar!\x1A\7\0");
    PUT(&header, "\x73\0\0\15\0\0\0\0\0\0\0");
    put_header(&file, &header, 2);
    PUT(&header, "\x74\0\x80\41\0");
    put_le(&header, PAYLOAD_SIZE, 4);
    put_le(&header, PAYLOAD_SIZE, 5);
    put_le(&header, crc_of(payload()), 4);
    PUT(&header, "\xC4\x28\x64\x52\35\x30\1\0\x20\0\0\0a");
    put_header(&file, &header, 2);
    put_all(&file, payload());
    PUT(&header, "\x7B\0\x40\7\0");
    put_header(&file, &header, 2);
    return file;
}

struct buffer build_rar5(void)
{
    struct buffer file = {0};
    struct buffer header = {0};
    PUT(&file, "Rar!\x1A\7\1\0");
    PUT(&header, "\3\1\0\0");
    put_header(&file, &header, 4);
    PUT(&header, "\34\2\3\13\xA8\x46\4\xA8\x46\x20");
    put_le(&header, crc_of(payload()), 4);
    PUT(&header, "\0\0\1a\12\3\2");
    put_le(&header, TAKEN_ON_WINDOWS, 8);
    put_header(&file, &header, 4);
    put_all(&file, payload());
    PUT(&header, "\3\5\0\0");
    put_header(&file, &header, 4);
    return file;
}

static struct buffer repeated(const char *opening, const char *line, const char *closing)
{
    struct buffer file = {0};
    for (int i = 0; i <= LINES; i++) {
        const char *part = !i ? opening : i < LINES ? line : closing;
        buffer_append(&bench, &file, part, strlen(part));
    }
    return file;
}

struct buffer build_rtf(void)
{
    return repeated(
        "{\\rtf1\\ansi{\\info{\\creatim\\yr2021\\mo3\\dy4\\hr5\\min6\\sec8}{\\revtim\\yr2022}}\r\n",
        "A brace \\} and {\\b bold} words, then data: {\\pict\\bin4 }}\1}}\\par\r\n", "}\r\n");
}

struct buffer build_gpx(void)
{
    return repeated(
        "\xEF\xBB\xBF<?xml version=\"1.0\"?>\n<!-- A walk -->\n<gpx version=\"1.1\" creator='a > b'>\n"
        "<trk><desc><![CDATA[</gpx>]]></desc><trkseg>\n",
        "<trkpt lat=\"1.5\" lon=\"2.5\"><time>2021-03-04T05:06:08Z</time><fix/></trkpt>\n",
        "</trkseg></trk></gpx>\n");
}

struct buffer build_xmp(void)
{
    return repeated(
        "<?xpacket begin='' id='W5M0MpCehiHzreSzNTczkc9d'?>\n<x:xmpmeta xmlns:x='adobe:ns:meta/'>\n"
        "<rdf:RDF><rdf:Description exif:DateTimeOriginal='2021-03-04T05:06:08'>\n",
        "  <dc:subject><rdf:li>A long day at the sea</rdf:li></dc:subject>\n",
        "</rdf:Description></rdf:RDF></x:xmpmeta>\n        \n<?xpacket end='w'?>");
}

struct buffer build_srt(void)
{
    struct buffer file = {0};
    for (int i = 0; i < LINES; i++) {
        const char *cue = TEXT("%d\n00:%02d:00,000 --> 00:%02d:30,000\nISO 100, GPS (8.2, 50.1)\n\n", i + 1,
                               i % 60, i % 60);
        buffer_append(&bench, &file, cue, strlen(cue));
    }
    return file;
}
