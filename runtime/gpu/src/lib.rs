//! Handles, command lists, the backend trait and the mock backend.
