"""Policies on two lives, and policies that pay on illness. Such a policy may be in one of several states."""
