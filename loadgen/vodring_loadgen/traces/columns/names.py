"""The names that tables, servers and CDNs give their columns, in lower case and without punctuation."""

import functools
import re

from vodring_loadgen.traces.amounts import UNITS
from vodring_loadgen.traces.readings import plain

# In a table of views, a column called by its role's own name wins. Failing that, exactly one of the first list must be
# there; and failing that, one of the second.
IN_TABLES = {
    "time": (
        "timestamp ts datetime date createdat starttime startedat start eventtime requesttime unixtime epoch "
        "viewedat watchedat playedat",
        "timelocal timeiso8601 msec day",
    ),
    "video": (
        "videoid movie movieid item itemid content contentid object objectid objid asset assetid mediaid film "
        "filmid title videoname file filename path url uri",
        "requesturi requesturl requestpath titleid id key",
    ),
    "size": ("videosize filesize objectsize objsize contentsize", ""),
    "proxy": ("proxyid edge pop node site region", "edgelocation colo datacenter"),
    "watched": (
        "watchtime timewatched watchduration playtime playduration viewduration watch completion",
        "viewed played viewtime viewingtime durationwatched watchedtime watchedduration completionrate progress "
        "complete completed",
    ),
    "client": ("", "clientip clientid ip user userid viewer viewerid"),
}

# In a log of requests, the earliest name in a list wins: vendors log several times, sizes and addresses.
IN_LOGS = {
    "time": "edgestarttimestamp reqtimesec startutc starttime timestart msec timeiso8601 timelocal timestampms "
    "timestamp time ts datetime requestdatetime acceptdate eventtime timegenerated edgeendtimestamp createdat "
    "unixtime epoch requesttime date",
    "video": "clientrequesturi requesturi requesturl csuristem csuri reqpath clientrequestpath requestpath "
    "urloriginal url request requestline httprequest uri urlpath uripath path key "
    "video videoid object objectid file filename",
    "query": "csuriquery querystr querystring urlquery uriquery query args",
    "host": "clientrequesthost cshost reqhost httphost requesthost authority hostheader xhostheader urldomain vhost "
    "host domain servername bucket bucketname",
    "method": "clientrequestmethod csmethod reqmethod requestmethod httpmethod method requestverb verb request",
    "status": "edgeresponsestatus scstatus elbstatuscode downstreamstatus httpstatuscode statuscode responsestatus "
    "responsecode httpstatus status httpcode code response resultcode",
    "bytes": "edgeresponsebodybytes bodybytessent responsebodysize responsebodybytes respbodysize bodybytes "
    "downstreamcontentsize edgeresponsebytes scbytes bytessent sentbytes responsebytes responsesize respbytes bytesout "
    "bytes sent bytestransferred size bytesread totalbytes",
    "length": "sccontentlen rspcontentlen senthttpcontentlength responsecontentlength downstreamcontentlength "
    "contentlength",
    "size": "objectsize objsize filesize videosize size",
    "range": "httprange csrange requestrange rangeheader byterange range",
    "content-range": "senthttpcontentrange sccontentrange responsecontentrange downstreamcontentrange contentrange",
    "range-start": "scrangestart rangestart",
    "range-end": "scrangeend rangeend",
    "client": "clientip cip cliip remoteaddr remoteip clienthost clientaddr clientaddress remoteaddress remotehost "
    "downstreamremoteaddress requestip remote sourceip srcip client clientport ip ipaddress "
    "clientid userid viewer user",
    "forwarded": "httpxforwardedfor xforwardedfor csxforwardedfor forwardedfor xff",
    "agent": "clientrequestuseragent csuseragent httpuseragent requestuseragent useragent useragentoriginal ua agent",
    "session": "cmcdsid sessionid playbacksessionid xplaybacksessionid httpxplaybacksessionid session remoteuser",
    "proxy": "proxy xedgelocation edgecolocode edgelocation pop serverdatacenter datacenter colo edge fastlyserver "
    "site location edgecoloid proxyid node region",
    "cache": "cachecachestatus xedgeresponseresulttype xedgeresulttype responseresulttype resulttype "
    "upstreamcachestatus cachestatus responsestate fastlyinfostate resultcode xcache senthttpxcache cacheresult "
    "cachehit hitmiss cache hit",
    "type": "edgeresponsecontenttype sccontenttype rspcontenttype senthttpcontenttype responsecontenttype "
    "downstreamcontenttype contenttype mimetype type",
    "at-edge": "fastlyisedge isedge",
}
NEED_A_UNIT = ("viewed", "played", "progress", "complete", "completed")  # without one, they may be yes or no
DATES = ("date", "day")
HOURS = ("hour", "hourofday", "hr", "hh")


def words(name: str) -> list[str]:
    return re.findall(r"[^\W_]+|%", plain(name))


@functools.lru_cache(maxsize=4096)
def split_name(name: str) -> tuple[str, str | None]:
    """Reads "Watch_time (ms)" as ("watchtime", "ms")."""
    found = [word for word in words(re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", name)) if word not in ("utc", "in")]
    for place in (-1, 0):
        if len(found) > 1 and found[place] in UNITS:
            unit = found.pop(place)
            return "".join(found), unit
    return "".join(found), None


def places_called(wanted: str | int, names: list[str]) -> list[int]:
    """The columns that a user means. An empty name means none."""
    if isinstance(wanted, int):
        return [wanted - 1] if wanted <= len(names) else []
    exact = [place for place, name in enumerate(names) if name.strip() == wanted != ""]
    return exact or [place for place, name in enumerate(names) if words(name) == words(wanted) != []]
