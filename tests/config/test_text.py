import pytest

from gateway.base.errors import UserError
from gateway.config.load import load_config
from gateway.config.scenarios import load_scenarios
from tests.support.process import config_text


@pytest.mark.parametrize("part", ["a.", '"a" . ', "'#'."])
@pytest.mark.parametrize("form", ["{}b = 1", "[{}b]", "x = {{ {}b = 1 }}"])
def test_a_key_of_thousands_of_parts_is_refused(tmp_path, form, part):
    (tmp_path / "my.toml").write_text('s = """\n"#\n"""\n' + form.format(part * 30_000))
    with pytest.raises(UserError, match="line 4: a key is over the limit of 16 dotted parts"):
        load_config(tmp_path / "my.toml")


def test_dots_in_text_and_comments_are_no_key(tmp_path):
    token = "a." * 40
    (tmp_path / "my.toml").write_text(f"# {token}\n" + config_text(admin={"token": token}))
    assert load_config(tmp_path / "my.toml").admin.token == token


@pytest.mark.parametrize(
    ("title", "encoding"),
    [
        ("Caf\xe9 \u2013 \u20ac5", "cp1252"),
        ("Up \U0001f680", "utf-16"),
        ("\U0001f469\u200d\U0001f4bb \u2764\ufe0f \U0001fae9", "utf-8"),
    ],
)
def test_a_scenarios_title_reads_as_it_was_typed(tmp_path, title, encoding):
    (tmp_path / "my.txt").write_text(f"scenario {title}\n", encoding)
    assert load_scenarios(tmp_path / "my.txt")[0].title == title
