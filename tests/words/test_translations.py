import tomllib

import pytest

import spatial_ops
from pipelines.cli import main
from spatial_ops.findings import Findings, InputError
from spatial_ops.inputs.own_words import packet_words, read_words, shipped
from spatial_ops.inputs.read_files import read_files
from spatial_ops.notes import Note
from spatial_ops.words.wording import Wording
from tests.districts import YEAR, load, strip


@pytest.mark.parametrize("page", ["packet", "lookup"])
def test_the_spanish_has_every_sentence_and_says_that_a_machine_made_it(page):
    findings = Findings()
    spanish = read_words(page, shipped(page, "es"), findings)
    assert list(findings) == []
    assert "automática" in spanish["notice"] and not read_words(page, None, findings)["notice"]


def test_the_look_up_page_comes_in_spanish(tmp_path):
    problem = load(tmp_path, *strip([9, 9], "AB", A=(9, 0), B=(9, 1)))
    html = spatial_ops.lookup(tmp_path, [spatial_ops.read_plan(problem)], words="es").html
    assert '<html lang="es"' in html and ">Traducción automática" in html


def test_a_district_writes_out_the_words_and_names_its_own_file(tmp_path):
    path = tmp_path / "pt.toml"
    problem = load(tmp_path, *strip([9, 9], "AB", A=(9, 0), B=(9, 1)), '[packet]\nwords = ["es", "pt.toml"]')
    with pytest.raises(InputError, match=r'\[packet\] words: there is no file "pt.toml"'):
        packet_words(tmp_path, problem.settings, Findings())
    assert main(["words", "packet", "--language", "es", "--out", str(path)]) == 0
    assert main(["words", "packet", "--out", str(path)]) == 2
    assert tomllib.loads(path.read_text("utf-8"))["language"] == "es" and path in read_files(tmp_path, YEAR)
    with pytest.raises(InputError, match="has another in the language"):
        packet_words(tmp_path, problem.settings, Findings())
    path.write_text('language = "../pt"')
    assert main(["check", str(tmp_path)]) == 2
    path.write_text('language = "pt-BR"\nother_places = "em {number:count outro lugar/outros lugares}"')
    words = packet_words(tmp_path, problem.settings, Findings())
    assert list(words) == ["en", "es", "pt-br"]
    say = Wording(words=words["pt-br"])
    assert say.each(Note("other_places", number=number) for number in (1, 2)) == (
        "em 1 outro lugar",
        "em 2 outros lugares",
    )


@pytest.mark.parametrize(
    "text",
    [
        "Ahorra mucho.",
        "Ahorra {ahorro:,.0f}.",
        "Ahorra {savings:school}.",
        "Ahorra {savings.__class__} {savings:,.0f}.",
        "Ahorra {savings:either mucho}, {savings:,.0f}.",
        "Ahorra {savings:either uno/mucho}.",
    ],
)
def test_a_sentence_that_would_lose_a_figure_or_fail_is_refused(tmp_path, text):
    (tmp_path / "w.toml").write_text(f'it_saves = "{text}"')
    with pytest.raises(InputError, match=r"w.toml, it_saves: .* Give text with \{savings:,.0f\}"):
        read_words("packet", tmp_path / "w.toml", Findings())
