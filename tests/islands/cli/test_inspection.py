import json

from tests.support import CASES, islands


def test_inspect_shows_what_the_header_says_of_the_site():
    command = ["inspect", CASES / "files" / "nasa_power_utc.csv"]
    assert "Site: latitude -24.5, longitude 134; times in UTC+0; stamps at the start" in islands(command).out
    assert json.loads(islands([*command, "--json"]).out)["site"]["location"] == [-24.5, 134]


def test_a_table_without_rows_is_an_error(tmp_path):
    (tmp_path / "empty.dat").write_text("TOA5,Roof\nTIMESTAMP,G\nTS,W/m^2\n,Avg\n")
    assert "has a header but no rows" in islands(["inspect", tmp_path / "empty.dat"], code=2).err
