import pytest

from vodring.errors import InputError
from vodring.scenario import scenario_from
from vodring.scenario.loading import parse_settings


@pytest.mark.parametrize("written", ["1e2", '"100"', "100.0", '"1e2"', '" 1_00 "', '"+100"'])
@pytest.mark.parametrize("key", ["seed", "catalog.videos", "network.proxy_streams", "workload.warmup", "live.shrink"])
def test_a_whole_number_is_read_however_it_is_written(key, written):
    found = scenario_from({}, parse_settings([f"{key}={written}"])).to_dict()
    for part in key.split("."):
        found = found[part]
    assert found == 100 and type(found) is int


@pytest.mark.parametrize("written", ["2.5", "true", "inf", "nan", '"10.000"', "1,000", "3k", "1e999", "[1]", "٣"])
@pytest.mark.parametrize("key", ["catalog.videos", "workload.warmup"])
def test_anything_else_is_refused_by_its_key(key, written):
    with pytest.raises(InputError, match=key):
        scenario_from({}, parse_settings([f"{key}={written}"]))


def test_a_cache_size_may_be_a_large_number_of_bytes():
    assert scenario_from({"network": {"proxy_cache": 250_000_000}}).network.proxy_cache.of(1) == 250_000_000
    with pytest.raises(InputError, match="has no unit"):
        scenario_from({"network": {"proxy_cache": 500}})
