// The picture of a photo or film: from the page, from the file beside it, or else a placeholder.

const SHOWN_BY_BROWSERS = /^image\/(jpeg|png|gif|webp|avif|(x-ms-)?bmp)$/;
const SHOWN_BY_SOME = /^image\/(hei[cf]|jxl)$/;
const PLAYED_BY_BROWSERS = /^video\/(mp4|quicktime|x-m4v|3gpp2?|webm|x-matroska|ogg)$/;
const FRAME_SIDE = 320;
const MOST_OPEN_FILMS = 2;
const FILM_PATIENCE_MS = 10000;

const pictures = new Map(data.pictures.map((picture) => [picture.id, picture]));
const thumbnails = new Map(data.thumbnails.map((thumbnail) => [thumbnail.id, thumbnail]));

const genreOf = (picture) => (picture.film ? "films" : "photos");
const isStill = (file) => pictures.has(file.id) && !pictures.get(file.id).film;

// A camera's clock has no zone, so its time is shown as if it were UTC.
function takenInWords(file) {
    const { taken, byEntry } = pictures.get(file.id) ?? {};
    const time = taken && timeInWords(new Date(taken * 1000).toISOString().slice(0, 19));
    return time && `${time}, by ${byEntry ? "its folder entry" : "the camera's clock"}`;
}

function durationInWords(seconds) {
    const twoDigits = (number) => String(number % 60).padStart(2, "0");
    const minutes = Math.floor(seconds / 60);
    const start = minutes < 60 ? minutes : `${Math.floor(minutes / 60)}:${twoDigits(minutes)}`;
    return `${start}:${twoDigits(seconds)}`;
}

// "NEF", or "▶ 1:05" for a film.
function kindInWords(file) {
    const { film, duration } = pictures.get(file.id);
    const extension = /\.(\w{2,4})$/.exec(file.output)?.[1].toUpperCase() ?? (film ? "Film" : "Photo");
    return film ? `▶\uFE0E ${duration ? durationInWords(duration) : extension}` : extension;
}

function placeholder(file, isWaiting = false) {
    if (file.state === "lost") return ["Nothing left"];
    const hasFailed = file.grade === "damaged" && !isWaiting;
    return [make("b", {}, kindInWords(file)), hasFailed ? "No picture" : sizeInWords(file.size)];
}

// The browser draws a film's first frame. It has few decoders, so films take turns and are let go at once.
const films = { waiting: [], open: 0, frames: new Map() };

async function firstFrame(file) {
    const video = make("video", { muted: true, preload: "metadata" });
    const hasFrame = await new Promise((resolve) => {
        video.onloadedmetadata = () => (video.currentTime = 0.001);
        video.onseeked = () => resolve(video.videoWidth > 0);
        video.onerror = () => resolve(false);
        setTimeout(resolve, FILM_PATIENCE_MS, false);
        video.src = addressOf(file);
    });
    const scale = FRAME_SIDE / Math.max(video.videoWidth, video.videoHeight);
    const [width, height] = [video.videoWidth, video.videoHeight].map((side) => Math.ceil(side * scale));
    const canvas = hasFrame ? make("canvas", { width, height }) : null;
    canvas?.getContext("2d").drawImage(video, 0, 0, width, height);
    video.removeAttribute("src");
    video.load();
    return canvas;
}

async function serveFilms() {
    if (films.open >= MOST_OPEN_FILMS) return;
    films.open++;
    for (let turn; (turn = films.waiting.shift()); ) {
        if (!turn.frame.isConnected) continue;
        if (!films.frames.has(turn.file)) films.frames.set(turn.file, await firstFrame(turn.file));
        if (turn.frame.isConnected) turn.done(films.frames.get(turn.file));
    }
    films.open--;
}

function requestFrame(file, frame, done) {
    const observer = new IntersectionObserver((changes) => {
        if (!changes.some((change) => change.isIntersecting)) return;
        observer.disconnect();
        films.waiting.push({ file, frame, done });
        serveFilms();
    });
    observer.observe(frame);
}

// Where a picture of the file can come from, best first. The camera's preview speaks only for a whole file.
function pictureSources(file, large) {
    const thumbnail = thumbnails.get(file.id);
    const inside = thumbnail && { ...thumbnail, src: `data:${thumbnail.type};base64,${thumbnail.base64}` };
    const isFilm = PLAYED_BY_BROWSERS.test(file.type);
    const isReadable = isFilm || SHOWN_BY_BROWSERS.test(file.type) || SHOWN_BY_SOME.test(file.type);
    const beside = isExtracted(file) && isReadable && { src: addressOf(file), isFilm };
    const preferFile = large || (thumbnail?.camera && file.content !== "whole");
    return (preferFile ? [beside, inside] : [inside, beside]).filter(Boolean);
}

function picture(file, large = false) {
    const frame = make("span", { className: "picture" });
    const label = !SHOWN_BY_BROWSERS.test(file.type) && make("small", {}, kindInWords(file));
    const fill = (...parts) => frame.replaceChildren(...parts.filter(Boolean));
    const show = ([source, ...others]) => {
        const onerror = () => show(others);
        if (!source) return fill(...placeholder(file));
        if (source.isFilm && large) {
            const onloadedmetadata = ({ target }) => target.videoWidth || onerror();
            return fill(make("video", { controls: true, onerror, onloadedmetadata, src: source.src }));
        }
        if (source.isFilm) {
            fill(...placeholder(file, true));
            return requestFrame(file, frame, (canvas) => (canvas ? fill(canvas, label) : onerror()));
        }
        const veiled = source.camera && file.grade !== "good";
        const isUnvouched = source.camera && file.content !== "whole";
        const image = make("img", { alt: "", loading: "lazy", decoding: "async", onerror });
        image.classList.toggle("veiled", Boolean(veiled));
        image.dataset.orientation = source.orientation ?? 0;
        image.src = source.src;
        const isPreview = isUnvouched || (file["mended-from"] && isStill(file));
        fill(image, label, isPreview && make("small", { className: "banner" }, "Preview only"));
    };
    show(pictureSources(file, large));
    return frame;
}
