from pathlib import Path

from flask import Flask, redirect, render_template_string, request, url_for  # type: ignore[import-not-found]

PAGE = '<h1>Hello from Flask</h1><p>Saved {{ note }}<form method="post"><input name="note"><button>Save</button></form>'

app = Flask(__name__)
note = Path("note.txt")


@app.route("/", methods=["GET", "POST"])  # type: ignore[untyped-decorator]
def index() -> object:
    if request.method == "POST":
        note.write_text(request.form["note"])
        return redirect(url_for("index", _external=True))
    return render_template_string(PAGE, note=note.read_text() if note.exists() else "nothing")


@app.route("/back")  # type: ignore[untyped-decorator]
def back() -> object:
    return url_for("back", _external=True)
