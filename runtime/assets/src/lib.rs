//! Loading built assets by digest, with live reload.
