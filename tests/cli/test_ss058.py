import io
import json

import pytest

from stm_atb.cli import hex_input

REPORT_HEX = "01060f00cb80"
REPORT = {"nid_stm": 1, "packets": [{"NID_PACKET": 15, "NID_STMSTATE": 7}]}
LINE = json.dumps(REPORT)


def refused(done):
    assert (done.code, done.out, done.err.count("\n")) == (2, "", 1)
    return done.err


def test_decode_for_people(cli):
    assert cli("ss058", "decode", REPORT_HEX).out == "NID_STM 1\n  STM-15 State report\n    NID_STMSTATE 7 (DA)\n"


def test_hex_as_people_copy_it(cli):
    spellings = [REPORT_HEX, "0x01060F00CB80", "01 06 0f 00 cb 80", "01:06:0F:00:CB:80", "0x01, 0x06,0x0f-00 cb80 "]
    assert cli("ss058", "decode", "--json", *spellings) == (0, f"{LINE}\n" * 5, "")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_file_of_hex_and_events(cli, tmp_path, encoding):
    events = [{"t": 0, "name": "eg_code", "value": "noCode"}, {"t": 0, "name": "message", "hex": REPORT_HEX}]
    lines = ["# één", "", f"{REPORT_HEX} # DA", *map(json.dumps, events)]
    (tmp_path / "log").write_bytes("\r\n".join(lines).encode(encoding))
    assert cli("ss058", "decode", "--json", "--file", tmp_path / "log").out == f"{LINE}\n" * 2


def test_a_supplier_packet_is_skipped_with_a_warning(cli):
    done = cli("ss058", "decode", "--json", "01080f00cbe40054")
    assert (done.code, done.out) == (0, f"{LINE}\n")
    assert "supplier-specific packet 200" in done.err


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("zz", "not hex"),
        ("01060f00cb8", "two digits a byte"),
        ("", "5 to 238 bytes, not 0"),
        ("00" * 239, "not 239"),
        ("01070f00cb80", "L_MESSAGE is 7"),
        ("01060f00cf80", "STM-15: NID_STMSTATE 15 is a spare"),
    ],
    ids=lambda text: text[:14],
)
def test_one_bad_message_is_named_and_nothing_is_printed(cli, tmp_path, text, complaint):
    error = refused(cli("ss058", "decode", REPORT_HEX, text))
    assert "argument 2" in error and complaint in error
    if text:
        (tmp_path / "log").write_text(f"{REPORT_HEX}\n\n{text}\n")
        error = refused(cli("ss058", "decode", "--file", tmp_path / "log"))
        assert "log, line 3" in error and complaint in error


@pytest.mark.parametrize(
    ("text", "complaint"),
    [("# nothing\n", "no message"), ('{"t": 1}', "no message"), ("{0106", "line 1: this is neither")],
)
def test_a_file_without_messages_is_refused(cli, tmp_path, text, complaint):
    (tmp_path / "log").write_text(text)
    assert complaint in refused(cli("ss058", "decode", "--file", tmp_path / "log"))


def test_missing_input_is_refused(cli, tmp_path):
    assert "at least one message" in refused(cli("ss058", "decode"))
    assert "No such file" in refused(cli("ss058", "encode", tmp_path / "absent"))
    assert "a folder" in refused(cli("ss058", "encode", tmp_path))


@pytest.mark.parametrize(
    "text",
    [
        f"{LINE}\n{LINE}",
        f"\ufeff{LINE}\r\n\r\n{LINE}\r\n",
        json.dumps(REPORT, indent=2) * 2,
        f"[{LINE},\n{LINE}]",
        f"# DA\n{LINE}\n" + LINE.replace("7", "7.0"),
    ],
    ids=["lines", "Windows", "indented", "array", "comment and point"],
)
def test_encode_reads_json_as_editors_save_it(cli, tmp_path, monkeypatch, text):
    (tmp_path / "in").write_bytes(text.encode())
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(text.encode())))
    assert cli("ss058", "encode", tmp_path / "in") == cli("ss058", "encode", "-") == (0, f"{REPORT_HEX}\n" * 2, "")


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        (LINE[:-1], "not JSON"),
        (LINE.replace("7", "16"), "NID_STMSTATE must be between 0 and 15"),
        (LINE.replace("7", "NaN"), "whole number"),
        (LINE.replace("7", "7.5"), "whole number"),
        (LINE.replace("7", "7" * 5000), "too long"),
        (LINE.replace("7", '7, "NID_STMSTATE": 6'), "given twice"),
        (LINE.replace("7", '7, "\\u001b[2J": 6'), "does not belong"),
        ("[" * 100_000, "too deep"),
        ("[]", "keys nid_stm and packets"),
    ],
    ids=lambda text: text[-14:],
)
def test_encode_names_the_bad_line(cli, tmp_path, text, complaint):
    (tmp_path / "in").write_text(f"{LINE}\n\n{text}")
    error = refused(cli("ss058", "encode", tmp_path / "in"))
    assert "in, line 3" in error and complaint in error and error.strip().isprintable()


def test_text_from_the_bus_cannot_steer_the_terminal(cli, tmp_path):
    message = {"nid_stm": 1, "packets": [{"NID_PACKET": 23, "M_TESTOK": 1, "X_TEXT": "\x1b[2J[red]é"}]}
    (tmp_path / "in").write_text(json.dumps(message))
    assert "X_TEXT '\\x1b[2J[red]é'" in cli("ss058", "decode", cli("ss058", "encode", tmp_path / "in").out).out


def test_input_over_the_limit_is_refused(cli, tmp_path, monkeypatch):
    with (tmp_path / "big").open("wb") as file:
        file.truncate(hex_input.MOST_FILE_BYTES + 1)
    assert "limit of 20 MB" in refused(cli("ss058", "decode", "--file", tmp_path / "big"))
    with (tmp_path / "big").open() as file:
        monkeypatch.setattr("sys.stdin", file)
        assert "limit of 20 MB" in refused(cli("ss058", "encode", "-"))


@pytest.mark.parametrize(
    ("arguments", "remedy"), [(["01", "06", "0f", "00", "cb", "80"], "put quotes"), (["run.jsonl"], "after --file")]
)
def test_arguments_that_are_no_messages_get_their_remedy(cli, arguments, remedy):
    assert remedy in refused(cli("ss058", "decode", *arguments))
