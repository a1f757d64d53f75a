"""Reads HLS and DASH manifests into titles."""
