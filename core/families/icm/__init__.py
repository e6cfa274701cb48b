"""What `igs` and `picm` share: integrated conditional moments and their wild bootstrap."""
