// Starts each part of the page.

// Where the browser keeps the clipboard from a local file, the command is left selected.
async function copyCommand(code, control) {
    getSelection().selectAllChildren(code);
    try {
        await navigator.clipboard.writeText(code.textContent);
        control.textContent = "Copied";
    } catch {
        control.textContent = "Selected";
    }
}

function startSteps() {
    for (const code of document.querySelectorAll(".command code")) {
        const control = button("Copy", () => copyCommand(code, control));
        control.onblur = () => (control.textContent = "Copy");
        code.after(control);
    }
}

startSteps();
startDetails();
startFiles();
startGallery();
startMap();
startFindings();
startVolumes();
document.body.classList.add("ready");
