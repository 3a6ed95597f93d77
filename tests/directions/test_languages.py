"""The shipped languages, and phrase files of both formats."""

import pytest

import pocketroute as pr
from overlay.directions.phrasebook import PLACEHOLDER
from pocketroute.directions.phrases import LANGUAGES, read_shipped
from tests.directions.telling import named, told
from tests.support.wsgi import answer_of

PICTURE = """
                                                           n

                                                           c
    w----------------------------------------------x----d     b
                                                           a
                                                   s
"""
WAYS = named(wxd="Hauptstraße", xs="Mühlweg", cn="Nordring") | {"abcda": {"junction": "roundabout"}}
TURNS = {
    "en": "Turn right onto Mühlweg",
    "de": "Rechts auf Mühlweg abbiegen",
    "fr": "Tournez à droite sur Mühlweg",
    "es": "Gire a la derecha hacia Mühlweg",
    "it": "Svolta a destra su Mühlweg",
    "pt": "Vire à direita para Mühlweg",
}


@pytest.fixture
def drawn(draw):
    drawn = draw(PICTURE, WAYS)
    drawn.roads.customize("car")
    return drawn


def worded(drawn, ends, **wording):
    with pr.open(drawn.path, **wording) as roads:
        return told(roads.route(*map(ord, ends)))


def spoken(answer):
    steps = answer["routes"][0]["legs"][0]["steps"]
    return [cue["announcement"] for step in steps for cue in step["voiceInstructions"]]


@pytest.mark.parametrize("language", LANGUAGES)
@pytest.mark.slow_after(2)
def test_a_language_in_the_api_the_command_and_the_server(drawn, cli, language):
    assert worded(drawn, "ws", language=language) == [TURNS[language]]
    assert TURNS[language] in cli("route", drawn.path, *map(ord, "ws"), "--language", language)[1]
    answer = answer_of(drawn, "ws", f"steps=true&language={language.upper()}-XX")
    route = answer["routes"][0]
    assert route["legs"][0]["steps"][1]["maneuver"]["instruction"] == TURNS[language]
    assert (route["voiceLocale"], "ignored_options" in answer) == (language, False)


@pytest.mark.parametrize("language", LANGUAGES[1:])
def test_a_language_has_all_phrases_with_their_placeholders(language):
    def placeholders(tables):
        return {
            (name, key): set(PLACEHOLDER.findall(text)) - {"destination"}
            for name, table in tables.items()
            for key, text in table.items()
        }

    own, english = (read_shipped(f"languages/{one}") for one in (language, "en"))
    assert placeholders(own) == placeholders(english)


def test_an_unknown_language_is_refused_by_name(drawn):
    with pytest.raises(pr.InputError, match=r"language.*'xx'.*de"):
        pr.open(drawn.path, language="xx")


def test_speech_keeps_the_case_of_nouns(drawn):
    cues = spoken(answer_of(drawn, "wn", "steps=true&language=de"))
    assert any(
        cue.endswith(" Metern im Kreisverkehr die erste Ausfahrt auf Nordring nehmen")
        for cue in cues
    )


def test_a_file_of_sentences_can_put_the_verb_last(drawn, tmp_path):
    file = tmp_path / "nl.toml"
    file.write_text('[sentences]\nturn = "één keer {direction}[ de {road} in] slaan"\n', "utf-8")
    assert worded(drawn, "ws", phrases=file) == ["Één keer right de Mühlweg in slaan"]
    assert worded(drawn, "ws", phrases=file, language="de") == [
        "Één keer rechts de Mühlweg in slaan"
    ]
    for text, message in (
        ("turn[ now]", "bracket"),
        ("{road}]", "bracket"),
        ("{name}", "cannot use"),
    ):
        file.write_text(f'[sentences]\nturn = "{text}"\n')
        with pytest.raises(pr.InputError, match=f"nl.toml: sentences.turn .*{message}"):
            pr.open(drawn.path, phrases=file)


def test_an_empty_file_gets_a_note(drawn, tmp_path):
    (file := tmp_path / "empty.toml").write_text("")
    with pytest.warns(UserWarning, match="empty.toml has no phrases"):
        assert worded(drawn, "ws", phrases=file) == [TURNS["en"]]


def test_the_case_of_release_ones_phrases_is_left_alone(drawn, tmp_path):
    file = tmp_path / "de.toml"
    file.write_text(
        '[phrases]\nroundabout = "Kreisverkehr [{exit}]"\nturn = "abbiegen"\n'
        'arrive = "You have arrived"\n[roads]\nonto = "{phrase}: {road}"\n'
    )
    assert worded(drawn, "ws", phrases=file) == ["abbiegen: Mühlweg"]
    with pr.open(drawn.path, phrases=file) as drawn.roads:
        answer = answer_of(drawn, "wn", "steps=true&language=de")
    assert any(cue.endswith(" metres, Kreisverkehr [1]: Nordring") for cue in spoken(answer))
    assert answer["ignored_options"] == ["language"]


def test_a_route_to_its_own_start_arrives_once(drawn):
    assert [step.type for step in drawn.roads.route(ord("x"), ord("x")).steps] == ["arrive"]
    steps = answer_of(drawn, "xx", "steps=true")["routes"][0]["legs"][0]["steps"]
    assert [step["maneuver"]["instruction"] for step in steps] == [
        "Stay where you are",
        "You have arrived",
    ]
