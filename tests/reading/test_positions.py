import numpy as np
import pytest
from fusion_edge.configs.errors import InputError
from fusion_edge.configs.limits import MAX_SITES
from fusion_edge.configs.readers import places, read_sites, read_users

MELBOURNE = "id,lat,lon\na,-37.815,144.975\nb,-37.825,144.955\n"


def test_distance_and_bearing_match_a_published_geodesic(saved):
    """Flinders Peak to Buninyong, the worked example of Australia's datum: 54,972.271 m towards 306.87°."""
    rows = "37°57'03.72030\"S;144°25'29.52440\"E\n37°39'10.15610\"S;143°55'35.38390\"E\n"
    peak, buninyong = read_sites(saved("Latitude;Longitude\n" + rows)).xy_m
    east, north = buninyong - peak
    assert np.hypot(east, north) == pytest.approx(54_972.271, abs=0.5)
    assert np.degrees(np.arctan2(east, north)) % 360 == pytest.approx(306.87, abs=0.2)


def test_sites_across_the_date_line_are_neighbours(saved):
    west, east = read_sites(saved("lat,lon\n0,179.99\n0,-179.99\n")).xy_m
    assert east - west == pytest.approx([2226.4, 0], abs=0.1)


@pytest.mark.parametrize(
    "content",
    [
        "Longitude (deg), LATITUDE ,Site ID,AREA_ID\n144.975,-37.815,a,1\n144.955,-37.825,b,1\n",
        "Our sites\n\nid;lat;lng\na;-37,815;144,975\nb;-37,825;144,955\nTotal;;\n",
        "name lat lon\na   37.815S 144.975E\nb   -37.825 144.955\n",
        MELBOURNE + "a,-37.815,144.975\n# c,-37.9,144.9\n",
    ],
)
def test_other_forms_give_the_same_sites(saved, content):
    found, clean = read_sites(saved(content)), read_sites(saved(MELBOURNE))
    assert (found.ids, found.has_ids) == (("a", "b"), True)
    np.testing.assert_allclose(found.xy_m, clean.xy_m, atol=1e-6)


def test_optional_columns_have_units_and_may_have_holes(saved):
    found = read_sites(saved("X (km),Y (km),Capacity,Compute (GHz),owner\n1.5,2,10,,me\n0,-1,,2.5,me\n"))
    assert (found.ids, found.has_ids, found.origin) == (("1", "2"), False, None)
    assert found.xy_m.tolist() == [[1500, 2000], [0, -1000]]
    np.testing.assert_array_equal([found.slots, found.compute_hz], [[10, np.nan], [np.nan, 2.5e9]])
    assert found.labels == {"owner": ("me", "me")}


def test_a_row_of_units_counts(saved):
    found = read_sites(saved("id,x,y,compute\n,km,[km],GHz\na,1,2,3\n"))
    assert (found.xy_m.tolist(), found.compute_hz.tolist()) == ([[1000, 2000]], [3e9])


def test_ids_stay_text(saved):
    assert read_sites(saved("id,x,y\n007,0,0\nNA,9,9\n#4,5,5\nMax,7,7\n")).ids == ("007", "NA", "#4", "Max")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("a,b\n1,2\n", "latitude and longitude, or x and y.*starts with 'a', 'b'"),
        ("lat,lon\n144.9,-37.8\n", "line 2, column 'lat': 144.9 is not a latitude.*swapped"),
        ("lat,lon\n5812000,320000\n", "name the columns x and y"),
        ("lat,lon\n48.1,11.5\n48.2,11.6\n11.5,48.1\n", "line 4.*swapped"),
        ("lat,lon\n37.8E,44.9N\n", "not a valid angle"),
        (MELBOURNE + "c,0,0\n", "line 4.*unknown position"),
        (MELBOURNE + "c,37.8,144.9\n", "line 4.*over 1,000 km"),
        (MELBOURNE + "c,,\n", "line 4, column 'lat': the coordinate is missing"),
        (MELBOURNE + "a,-37.8,144.9\n", "line 4.*'a' is also the id on line 2"),
        (MELBOURNE + ",-37.8,144.9\n", "line 4.*the id is missing"),
        ("x,y\n144.97,-37.81\n144.95,-37.82\n", "If they are degrees"),
        ("x_km,y\n10,20\n", "different units"),
        ("x,y,X\n1,2,3\n", "both 'x' and 'X'"),
        ("x,y,name\n10,20,a\n30,4", "line 3.*cut off"),
        ("x,y,\n10,5,20\n", "line 2: 3 cells, but the header has 2"),
        ('x,y,name\n10,20,"a\n30,40,b\n50,60,"c"\n', "line 2: a quote"),
        ("x,y,slots\n1,2,2.5\n", "whole number"),
        ("x,y,compute\n1,2,20\n", "compute_ghz"),
        pytest.param("x,y\n" + "10,20\n" * (MAX_SITES + 1), "more than 20,000 sites", id="too many"),
    ],
)
def test_doubtful_sites_are_refused(saved, content, message):
    with pytest.raises(InputError, match=message):
        read_sites(saved(content))


def test_users_share_the_frame_of_the_sites(saved):
    found = read_sites(saved(MELBOURNE))
    users = read_users(saved("Latitude,Longitude\n-37.825,144.955\n"), found.origin)
    np.testing.assert_allclose(users.xy_m, found.xy_m[1:])


def test_users_in_another_frame_or_place_or_past_the_limit_are_refused(saved, monkeypatch):
    origin = read_sites(saved("lat,lon\n48.1,11.5\n")).origin
    with pytest.raises(InputError, match="users have x and y, but the sites have latitude"):
        read_users(saved("x,y\n1,2\n"), origin)
    with pytest.raises(InputError, match="users have latitude and longitude, but the sites have x"):
        read_users(saved(MELBOURNE), None)
    with pytest.raises(InputError, match="swapped"):
        read_users(saved("lat,lon\n11.5,48.1\n"), origin)
    monkeypatch.setattr(places, "MAX_USERS", 1)
    with pytest.raises(InputError, match="line 3: more than 1 users"):
        read_users(saved("x,y\n1,2\n30,40\n"), None)
