import csv
from functools import partial
from types import SimpleNamespace

import polars as pl
import pytest

import zanicc_lite as zl
from zanicc_lite.data.taxa import TAXA, Matcher, share_used
from zanicc_lite.errors import InputError
from zanicc_lite.support.export import write_csv

read_core = partial(zl.read_core, calibration="paper")

NAMES = {
    "Alnus": "Alnus viridis; cf. ALNUS; Alnus  undiff.; Duschekia; Alnus incana/A. glutinosa",
    "Picea": "Picea abies; Picea cf. P. abies; Picea.abies.type",
    "Carpinus": "Carpinus betulus; Carpinus-type",
    "Ostrya": "Carpinus orientalis; Ostrya/Carpinus orientalis; Ostrya/Carpinus; Carpinus o",
    "Pinus.H": "Pinus cembra; Pinus subg. Strobus; Pinus s/g Haploxylon; Pinus_H; PinusHaplo.",
    "Pinus.D": "Pinus; Pinus non-cembra; Pinus (diploxylon); Pinus sylvestris/mugo",
    "Quercus.E": "Quercus ilex-type; evergreen Quercus; Q. suber; Quercus il; Quercusilex",
    "Quercus.D": "Quercus; Quercus robur; Quercus (deciduous)",
    "Gramineae": "Poaceae; Poaceae <37 um; Poaceae <3; Poaceae (non-cereal)",
    "Chenopodiaceae": "Amaranthaceae; Salsola; Chenopodiaceae/Amaranthaceae; Chenopodia",
    "Ericales": "Ericales.; Calluna vulgaris; Empetrum; Arbutus",
    "Cyperaceae": "Carex; Cladium mariscus",
    "Juniperus": "Cupressaceae; Juniperus/Thuja; Taxodiaceae/Cupressaceae/Taxaceae",
    "Corylus": "Corylus/Myrica; Corylus.Myrica; Myrica/Corylus; Coryloid",
    None: "Frangula alnus; Ambrosia artemisiifolia; Betulaceae; Aesculus hippocastanum; Nothofagus;"
    "Fagopyrum; Pseudolarix; Oleaceae; Lupinus; Filipendula ulmaria; Hypericum; Myrica; Sal; Poac;"
    "Pinus stomata; Fagus clumps; Quercus total; Poaceae (Cerealia); Poaceae >3; Poaceae 40-50 um;"
    "Pinus/Picea; Picea/Abies; Betula/Corylus/Myrica; Pinus sylvestris/cembra; Betula/Acer;"
    "Betulla; Quercus illex",
}


@pytest.mark.parametrize("taxon", NAMES)
def test_names_go_where_the_policy_says(taxon):
    matcher = Matcher(TAXA)
    found = {name: matcher.match(name.strip()).taxon for name in NAMES[taxon].split(";")}
    assert found == dict.fromkeys(found, taxon)


def test_spellings_in_empd2_go_where_their_accepted_names_go(cores_folder):
    with (cores_folder / "vocabulary_empd2.tsv").open(encoding="utf-8") as file:
        rows = list(csv.reader(file, delimiter="\t", quoting=csv.QUOTE_NONE))[1:]
    matcher = Matcher(TAXA)
    pairs = [(row[2], matcher.match(row[2]).taxon, matcher.match(row[3]).taxon) for row in rows]
    wanted = [(ours, theirs) for _, ours, theirs in pairs if theirs]
    assert sum(ours == theirs for ours, theirs in wanted) > 0.9 * len(wanted)
    # EMPD2 files cork oak under Q. cerris, and calls some doubtful grains indeterminable.
    differ = {name for name, ours, theirs in pairs if ours and ours != theirs}
    differ = {name for name in differ if "suber" not in name.lower() and name[:3] != "cf."}
    differ.remove("Quercus cf. Q. semecarpifolia")  # an evergreen, which EMPD2 files as plain oak
    assert differ == {"Betula-Tetrade", "Carpinus", "Larix", "QuercusCyclo.", "QuercusLepido."}


def test_the_share_counts_terrestrial_pollen_only(write):
    text = (
        "Pinus,Acer,Typha,Sphagnum,Pinus stomata,Charcoal,Sum,July temperature\n30,10,9,9,9,9,40,9"
    )
    core = read_core(write(text))
    assert (share_used(core.mapping), core.counts.sum(), len(core.mapping)) == (0.75, 30, 8)


def test_an_edited_mapping_is_applied(write, tmp_path):
    path = write("Pinus,Betula,=Bet+1,-z\n10,20,30,5\n")
    mapping = read_core(path).mapping
    write_csv(mapping, tmp_path / "taxa.csv")
    assert "\n'=Bet+1," in (tmp_path / "taxa.csv").read_text()
    assert read_core(path, taxa=tmp_path / "taxa.csv").mapping.equals(mapping)
    edited = mapping.with_columns(taxon=pl.Series([None, "Betula", "betula", None]))
    write_csv(edited, tmp_path / "taxa.csv")
    core = read_core(path, taxa=tmp_path / "taxa.csv")
    assert core.counts.sum() == core.counts[0, TAXA.index("Betula")] == 50
    assert core.mapping["why"].to_list()[:3] == ["your choice", "same name", "your choice"]


def test_a_mapping_to_no_taxon_is_refused(write):
    with pytest.raises(InputError, match=r"mine\.csv: row 2: 'Poaceae'.*mean 'Gramineae'"):
        read_core(write("Grass\n10"), taxa=write("name,taxon\nGrass,Poaceae", "mine.csv"))


def test_another_calibration_keeps_its_own_names_first(write):
    taxa = ("Pinus", "Poaceae", "Calluna", "Ericaceae", "Navicula sp. 1", "Navicula sp. 2", "Y")
    text = "Pinus cembra,Gramineae,Calluna vulgaris,Erica,navicula_sp_1,Navicula sp. 2,Y,Navicula\n"
    core = read_core(write(text + "1,2,3,4,5,6,7,8"), calibration=SimpleNamespace(taxa=taxa))
    assert (core.taxa, core.counts.tolist()) == (taxa, [[1, 2, 3, 4, 5, 6, 7]])
